package regex

import (
	"strconv"
	"strings"
)

const hexDigits = "0123456789abcdefABCDEF"

var (
	escapedBytes   = map[byte]byte{'a': '\a', 'e': 0x1b, 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}
	escapedAnchors = map[byte]func(before, after side) bool{'b': atBoundary, 'B': offBoundary, '<': atWordStart, '>': atWordEnd}
)

func (p *parser) anyOf(bytes set) *node {
	if p.ignoresCase {
		bytes.addOtherCases()
	}
	return &node{operator: oneByte, bytes: bytes}
}

func (p *parser) allBut(bytes set) *node {
	n := p.anyOf(bytes)
	n.bytes.invert()
	return n
}

func (p *parser) literal(c byte) *node {
	var bytes set
	bytes.addRange(c, c)
	return p.anyOf(bytes)
}

// escape reads what follows a backslash.
func (p *parser) escape() *node {
	if p.rest == "" {
		p.fail(errBackslash)
		return nil
	}
	c := p.next()
	switch {
	case escapedBytes[c] != 0:
		return p.literal(escapedBytes[c])
	case escapedAnchors[c] != nil:
		return &node{operator: anchor, holds: escapedAnchors[c]}
	case c == 'd' || c == 's' || c == 'w':
		return p.anyOf(escapedClasses[c])
	case c == 'D' || c == 'S' || c == 'W':
		return p.allBut(escapedClasses[c-'A'+'a'])
	case c == 'x':
		return p.hexadecimal()
	case '0' <= c && c <= '9':
		p.references = max(p.references, int(c-'0')+1)
	}
	return p.literal(c)
}

// hexadecimal reads up to two digits, or any number of them in braces.
func (p *parser) hexadecimal() *node {
	braced := p.take("{")
	digits := []byte{'0'}
	for p.sees(hexDigits) && (braced || len(digits) <= 2) {
		digits = append(digits, p.next())
	}
	if braced && !p.take("}") {
		p.fail(errBrace)
	}
	code, err := strconv.ParseUint(string(digits), 16, 8)
	if err != nil {
		return p.anyOf(set{}) // no byte has so high a code
	}
	return p.literal(byte(code))
}

// brackets reads what follows an opening bracket. A backslash is an ordinary byte there.
func (p *parser) brackets() *node {
	negated := p.take("^")
	var bytes set
	for isFirst := true; isFirst || !p.take("]"); isFirst = false {
		switch {
		case p.rest == "":
			p.fail(errBracket)
			return nil
		case len(p.rest) > 2 && p.rest[1] == '-' && p.rest[2] != ']':
			first, _, last := p.next(), p.next(), p.next()
			if first > last {
				p.fail(errRange)
			}
			bytes.addRange(first, last)
		case p.take("[.") || p.take("[="):
			p.fail(errCollation)
		case p.take("[:"):
			bytes.addAll(p.namedClass())
		default:
			c := p.next()
			if c == '-' && !isFirst && p.rest != "" && !p.sees("]") {
				p.fail(errRange)
			}
			bytes.addRange(c, c)
		}
	}
	if negated {
		return p.allBut(bytes)
	}
	return p.anyOf(bytes)
}

func (p *parser) namedClass() set {
	name, rest, closed := strings.Cut(p.rest, ":]")
	class, known := namedClasses[name]
	p.rest = rest
	if !closed || !known {
		p.fail(errClassName)
	}
	return class
}
