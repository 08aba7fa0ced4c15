// Package pattern matches Lua 5.1 patterns. A pattern is compiled to a flat list
// of steps, which a backtracking matcher follows while reporting its work, so
// that a match that would take for ever can be stopped.
package pattern

import (
	"errors"
	"slices"
	"strings"
)

const (
	maxCaptures = 32
	// maxSteps bounds a pattern's memory and the matcher's recursion.
	maxSteps = 1 << 16
)

type operation uint8

const (
	one      operation = iota // a byte of the set
	optional                  // ?
	longest                   // *
	shortest                  // -
	open                      // (
	shut                      // )
	position                  // ()
	again                     // %1
	balanced                  // %bxy
	frontier                  // %f[set]
	atEnd                     // $
)

type step struct {
	set         byteSet
	op          operation
	capture     uint8
	left, right byte
}

// Pattern is a compiled pattern.
type Pattern struct {
	steps    []step
	captures int
	// Anchored means that the pattern matches only where the search starts.
	Anchored bool
}

// Compile compiles text, in which a leading ^ is an anchor if anchors is set.
func Compile(text string, anchors bool) (Pattern, error) {
	// Lua 5.1 hands patterns to C as strings, so they end at a zero byte.
	text, _, _ = strings.Cut(text, "\x00")
	c := compiler{text: text}
	c.steps = make([]step, 0, min(len(text)+1, 16))
	c.Anchored = anchors && c.take("^")
	for c.text != "" {
		if err := c.item(); err != nil {
			return Pattern{}, err
		}
		if len(c.steps) > maxSteps {
			return Pattern{}, errors.New("pattern too complex")
		}
	}
	if len(c.unclosed) > 0 {
		return Pattern{}, errors.New("unfinished capture")
	}
	return c.Pattern, nil
}

type compiler struct {
	Pattern
	text     string // what is left
	unclosed []uint8
}

func (c *compiler) take(prefix string) (found bool) {
	c.text, found = strings.CutPrefix(c.text, prefix)
	return found
}

func (c *compiler) next() byte {
	b := c.text[0]
	c.text = c.text[1:]
	return b
}

func (c *compiler) item() (err error) {
	var s step
	switch {
	case c.take("("):
		if c.captures == maxCaptures {
			return errors.New("too many captures")
		}
		s = step{op: position, capture: uint8(c.captures)}
		c.captures++
		if !c.take(")") {
			s.op = open
			c.unclosed = append(c.unclosed, s.capture)
		}
	case c.take(")"):
		last := len(c.unclosed) - 1
		if last < 0 {
			return errors.New("invalid pattern capture")
		}
		s, c.unclosed = step{op: shut, capture: c.unclosed[last]}, c.unclosed[:last]
	case c.text == "$":
		s, c.text = step{op: atEnd}, ""
	case c.take("%b"):
		if len(c.text) < 2 {
			return errors.New("unbalanced pattern")
		}
		s = step{op: balanced, left: c.next(), right: c.next()}
	case c.take("%f"):
		if !c.take("[") {
			return errors.New("missing '[' after '%f' in pattern")
		}
		s.op = frontier
		s.set, err = c.brackets()
	case len(c.text) > 1 && c.text[0] == '%' && classes['d'].has(c.text[1]):
		s, c.text = step{op: again, capture: c.text[1] - '1'}, c.text[2:]
		if int(s.capture) >= c.captures || slices.Contains(c.unclosed, s.capture) {
			return errors.New("invalid capture index")
		}
	default:
		s.set, err = c.single()
		switch {
		case c.take("?"):
			s.op = optional
		case c.take("-"):
			s.op = shortest
		case c.take("+"):
			c.steps = append(c.steps, s)
			s.op = longest
		case c.take("*"):
			s.op = longest
		}
	}
	c.steps = append(c.steps, s)
	return err
}

func (c *compiler) single() (set byteSet, err error) {
	switch b := c.next(); b {
	case '.':
		return set.inverse(), nil
	case '[':
		return c.brackets()
	case '%':
		if c.text == "" {
			return set, errors.New("malformed pattern (ends with '%')")
		}
		return classes[c.next()], nil
	default:
		return between(b, b), nil
	}
}

// brackets reads a set after its opening bracket.
func (c *compiler) brackets() (set byteSet, err error) {
	inverted := c.take("^")
	for first := true; first || !c.take("]"); first = false {
		if len(c.text) < 2 {
			return set, errors.New("malformed pattern (missing ']')")
		}
		switch b := c.next(); {
		case b == '%':
			set = set.or(classes[c.next()])
		case len(c.text) > 1 && c.text[0] == '-' && c.text[1] != ']':
			c.next()
			set = set.or(between(b, c.next()))
		default:
			set = set.or(between(b, b))
		}
	}
	if inverted {
		set = set.inverse()
	}
	return set, nil
}
