package pattern

import "strings"

// Meter is told of the matcher's work. It stops a match by panicking.
type Meter interface{ Tick(n int) }

// Span is a part of the subject. For a position capture, End is negative.
type Span struct{ Start, End int }

// Matcher matches one pattern against one subject, any number of times.
type Matcher struct {
	Pattern
	Subject string
	Meter   Meter
	// Whole is the latest match.
	Whole Span
	spans [maxCaptures]Span
}

// Captures returns the captures of the latest match.
func (m *Matcher) Captures() []Span { return m.spans[:m.captures] }

// Find looks for the first match that starts at from or later.
func (m *Matcher) Find(from int) bool {
	for start := from; start <= len(m.Subject); start++ {
		if end := m.follow(m.steps, start); end != noMatch {
			m.Whole = Span{start, end}
			return true
		}
		if m.Anchored {
			break
		}
	}
	return false
}

const noMatch = -1

// follow returns where a match of steps that starts at the given index ends.
// Every path sets a capture before using it, so backtracking undoes nothing.
func (m *Matcher) follow(steps []step, at int) int {
	for i := range steps {
		m.Meter.Tick(1)
		switch s := &steps[i]; s.op {
		case optional, longest:
			return m.greedy(s, steps[i+1:], at)
		case shortest:
			for ; ; at++ {
				if end := m.follow(steps[i+1:], at); end != noMatch || !m.accepts(s, at) {
					return end
				}
			}
		default:
			at = m.advance(s, at)
			if at == noMatch {
				return noMatch
			}
		}
	}
	return at
}

func (m *Matcher) accepts(s *step, at int) bool {
	return at < len(m.Subject) && s.set.has(m.Subject[at])
}

func (m *Matcher) greedy(s *step, rest []step, from int) int {
	at := from
	for m.accepts(s, at) && (s.op == longest || at == from) {
		at++
	}
	m.Meter.Tick((at - from) >> 4)
	for ; at >= from; at-- {
		if end := m.follow(rest, at); end != noMatch {
			return end
		}
	}
	return noMatch
}

// advance takes a step that has only one way to match.
func (m *Matcher) advance(s *step, at int) int {
	matched, width := true, 0
	switch span := &m.spans[s.capture]; s.op {
	case one:
		matched, width = m.accepts(s, at), 1
	case open, position:
		*span = Span{at, -1}
	case shut:
		span.End = at
	case again:
		width = span.End - span.Start
		matched = span.End >= 0 && strings.HasPrefix(m.Subject[at:], m.Subject[span.Start:span.End])
		m.Meter.Tick(max(width, 0) >> 6)
	case balanced:
		width, matched = balance(m.Subject[at:], s.left, s.right)
		m.Meter.Tick(width >> 4)
	case frontier:
		matched = !s.set.has(m.byteOrZero(at-1)) && s.set.has(m.byteOrZero(at))
	case atEnd:
		matched = at == len(m.Subject)
	}
	if !matched {
		return noMatch
	}
	return at + width
}

func (m *Matcher) byteOrZero(at int) byte {
	if at < 0 || at >= len(m.Subject) {
		return 0
	}
	return m.Subject[at]
}

// balance reports whether text starts with a balanced run, and how far it read.
func balance(text string, left, right byte) (read int, ok bool) {
	if text == "" || text[0] != left {
		return 0, false
	}
	depth := 1
	for read = 1; read < len(text) && depth > 0; read++ {
		switch text[read] {
		case right:
			depth--
		case left:
			depth++
		}
	}
	return read, depth == 0
}
