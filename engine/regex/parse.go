package regex

import (
	"strings"

	"github.com/darterdb/darter/resp"
)

const invalid = "ERR invalid regular expression: "

// The errors, in Redis's words.
const (
	errEmpty          = resp.Error("ERR regular expression is empty")
	errBackReferences = resp.Error("ERR regular expression backreferences are not supported")
	errNoSuchGroup    = resp.Error(invalid + "Invalid back reference")
	errFlags          = resp.Error(invalid + "Invalid regexp")
	errParenthesis    = resp.Error(invalid + "Missing ')'")
	errBracket        = resp.Error(invalid + "Missing ']'")
	errBrace          = resp.Error(invalid + "Missing '}'")
	errCounts         = resp.Error(invalid + "Invalid contents of {}")
	errHighCount      = resp.Error(invalid + "Maximum repetition in {} larger than 255")
	errRepetition     = resp.Error(invalid + "Invalid use of repetition operators")
	errBackslash      = resp.Error(invalid + "Trailing backslash")
	errClassName      = resp.Error(invalid + "Unknown character class name")
	errCollation      = resp.Error(invalid + "Unknown collating element")
	errRange          = resp.Error(invalid + "Invalid character range")
)

const (
	maxCount  = 255
	unbounded = -1
)

type operator uint8

const (
	sequence operator = iota // all the parts in turn; with none it matches the empty text
	choice                   // any one of the parts
	repeat                   // the one part, from least to most times
	oneByte                  // any byte of the set
	anchor                   // no byte, at a place that passes a test
)

// node is a part of a parsed pattern.
type node struct {
	operator    operator
	parts       []*node
	least, most int
	bytes       set
	holds       func(before, after side) bool
}

// flags are changed by the likes of (?i).
type flags struct{ ignoresCase, sparesNewline bool }

// parser keeps the first error, and then has no text left, which ends every loop.
type parser struct {
	rest string
	err  error
	flags
	depth, groups int
	// references is one more than the highest group that a back-reference names.
	references int
}

func parse(pattern string, ignoresCase bool) (*node, error) {
	if pattern == "" {
		return nil, errEmpty
	}
	p := parser{rest: pattern, flags: flags{ignoresCase: ignoresCase}}
	tree := p.choice()
	if p.references > p.groups+1 {
		p.fail(errNoSuchGroup)
	} else if p.references > 0 {
		p.fail(errBackReferences)
	}
	return tree, p.err
}

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
	p.rest = ""
}

func (p *parser) take(prefix string) (found bool) {
	p.rest, found = strings.CutPrefix(p.rest, prefix)
	return found
}

func (p *parser) next() byte {
	c := p.rest[0]
	p.rest = p.rest[1:]
	return c
}

// sees reports whether one of some bytes comes next.
func (p *parser) sees(bytes string) bool {
	return p.rest != "" && strings.IndexByte(bytes, p.rest[0]) >= 0
}

func (p *parser) choice() *node {
	n := &node{operator: choice, parts: []*node{p.sequence()}}
	for p.take("|") {
		n.parts = append(n.parts, p.sequence())
	}
	return n
}

func (p *parser) sequence() *node {
	n := &node{operator: sequence}
	// A closing parenthesis that closes nothing is an ordinary byte.
	for p.rest != "" && !p.sees("|") && (p.depth == 0 || !p.sees(")")) {
		if p.take(`\Q`) {
			n.parts = append(n.parts, p.quoted()...)
		} else {
			n.parts = append(n.parts, p.repeated(p.atom()))
		}
	}
	return n
}

// quoted reads ordinary bytes up to \E.
func (p *parser) quoted() (parts []*node) {
	for p.rest != "" && !p.take(`\E`) {
		parts = append(parts, p.literal(p.next()))
	}
	return parts
}

func (p *parser) repeated(n *node) *node {
	for p.sees("*+?{") {
		n = &node{operator: repeat, parts: []*node{n}, most: unbounded}
		switch p.next() {
		case '+':
			n.least = 1
		case '?':
			n.most = 1
		case '{':
			n.least, n.most = p.counts()
		}
		// A question mark asks for the shortest match, which does not change whether there is one.
		if !p.take("?") && p.sees("*+") {
			p.fail(errRepetition)
		}
	}
	return n
}

// counts reads what follows an opening brace.
func (p *parser) counts() (least, most int) {
	if p.sees("}") {
		p.fail(errCounts)
	}
	least = p.count()
	most = least
	if p.take(",") {
		most = p.count()
	}
	switch {
	case most != unbounded && least > most:
		p.fail(errCounts)
	case max(least, most) > maxCount:
		p.fail(errHighCount)
	case p.rest == "":
		p.fail(errBrace)
	case !p.take("}"):
		p.fail(errCounts)
	}
	return max(least, 0), most
}

func (p *parser) count() int {
	n := unbounded
	for p.sees("0123456789") {
		n = min(max(n, 0)*10+int(p.next()-'0'), 1<<20)
	}
	return n
}

func (p *parser) atom() *node {
	if p.sees("*+?{") {
		return &node{operator: sequence} // the empty text is what is repeated
	}
	switch c := p.next(); c {
	case '(':
		return p.group()
	case '[':
		return p.brackets()
	case '\\':
		return p.escape()
	case '.':
		if p.sparesNewline {
			return p.allBut(setOf("\n\n"))
		}
		return p.allBut(set{})
	case '^':
		return &node{operator: anchor, holds: atStart}
	case '$':
		return &node{operator: anchor, holds: atEnd}
	default:
		return p.literal(c)
	}
}

// group reads what follows an opening parenthesis.
func (p *parser) group() *node {
	outer := p.flags
	defer func() { p.flags = outer }()
	if p.take("?") {
		p.readFlags()
		if !p.take(":") {
			p.endFlags()
			return p.choice() // the flags hold until the enclosing group ends
		}
	} else {
		p.groups++
	}
	p.depth++
	n := p.choice()
	p.depth--
	if !p.take(")") {
		p.fail(errParenthesis)
	}
	return n
}

// readFlags also takes r and U, which only choose between matches.
func (p *parser) readFlags() {
	for on := true; p.sees("inrU-"); {
		switch p.next() {
		case '-':
			on = false
		case 'i':
			p.ignoresCase = on
		case 'n':
			p.sparesNewline = on
		}
	}
}

// endFlags passes over a comment, if there is one, and the closing parenthesis.
func (p *parser) endFlags() {
	if p.take("#") {
		for p.rest != "" && !p.sees(")") {
			p.next()
		}
	}
	if !p.take(")") {
		p.fail(errFlags)
	}
}
