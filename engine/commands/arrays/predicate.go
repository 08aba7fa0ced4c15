package arrays

import (
	"bytes"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/engine/regex"
)

// form says how a predicate's pattern is meant.
type form uint8

const (
	noForm form = iota
	exact
	substring
	wildcard
	regular
)

func formNamed(arg []byte) form {
	for f, name := range [...]string{exact: "exact", substring: "match", wildcard: "glob", regular: "re"} {
		if command.Is(arg, name) {
			return form(f)
		}
	}
	return noForm
}

// predicate is one of ARGREP's tests of a value.
type predicate struct {
	form    form
	pattern []byte
	test    func(value []byte) bool // set by prepare
}

// prepare makes the test. Only the letters of ASCII have a case.
func (p *predicate) prepare(ignoresCase bool, budget *regex.Budget) error {
	pattern := p.pattern
	switch {
	case p.form == regular:
		re, err := regex.Compile(pattern, ignoresCase, budget)
		p.test = re.Match
		return err
	case p.form == wildcard:
		match := glob.Match
		if ignoresCase {
			match = glob.MatchFold
		}
		p.test = func(value []byte) bool { return match(pattern, value) }
		return glob.Check(pattern)
	case p.form == exact && ignoresCase:
		word := string(appendLower(nil, pattern))
		p.test = func(value []byte) bool { return command.Is(value, word) }
	case p.form == exact:
		p.test = func(value []byte) bool { return bytes.Equal(value, pattern) }
	case ignoresCase:
		p.test = containsInAnyCase(appendLower(nil, pattern))
	default:
		p.test = func(value []byte) bool { return bytes.Contains(value, pattern) }
	}
	return nil
}

const minWindowStride = 16 << 10

// containsInAnyCase searches a copy in lower case, made in overlapping windows since a value may be huge.
func containsInAnyCase(needle []byte) func(value []byte) bool {
	stride := max(len(needle), minWindowStride)
	var window []byte
	return func(value []byte) bool {
		for at := 0; at+len(needle) <= len(value); at += stride {
			window = appendLower(window[:0], value[at:min(at+stride+len(needle), len(value))])
			if bytes.Contains(window, needle) {
				return true
			}
		}
		return false
	}
}

func appendLower(dst, text []byte) []byte {
	for _, c := range text {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		dst = append(dst, c)
	}
	return dst
}
