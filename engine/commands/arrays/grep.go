package arrays

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/regex"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

const (
	maxPredicates = 250
	maxRegexBytes = 2048
)

// bound is an end of ARGREP's range.
type bound struct {
	index  uint64
	isLast bool // it was +, the highest index that is set
}

func boundArg(c *command.Call, i int) (b bound, err error) {
	b.isLast = c.Is(i, "+")
	if !b.isLast && !c.Is(i, "-") {
		b.index, err = indexArg(c, i)
	}
	return b, err
}

func (b bound) in(a *array.Array) uint64 {
	if b.isLast {
		return max(a.Length(), 1) - 1
	}
	return b.index
}

// search is the arguments of ARGREP.
type search struct {
	start, end bound
	predicates []predicate
	limit      int64

	needsAll, withValues, ignoresCase bool
	// budget is shared by the regular expressions.
	budget regex.Budget
}

func argrep(c *command.Call) error {
	var s search
	if err := s.parse(c); err != nil {
		return err
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	mark, found := c.Reply.Mark(), 0
	for index, value := range a.Walk(s.start.in(&a), s.end.in(&a)) {
		matches := s.matches(value)
		if s.budget.Spent() {
			c.Reply.Buf = c.Reply.Buf[:mark]
			return regex.ErrTooCostly
		}
		if !matches {
			continue
		}
		if s.withValues {
			replyPair(c.Reply, index, value)
		} else {
			replyIndex(c.Reply, index)
		}
		found++
		if int64(found) == s.limit || c.Reply.Full() {
			break
		}
	}
	return c.Reply.ArrayAt(mark, found)
}

func (s *search) matches(value []byte) bool {
	for _, p := range s.predicates {
		if p.test(value) != s.needsAll {
			return !s.needsAll
		}
	}
	return s.needsAll
}

func (s *search) parse(c *command.Call) (err error) {
	s.start, err = boundArg(c, 2)
	if err == nil {
		s.end, err = boundArg(c, 3)
	}
	s.limit = math.MaxInt64
	for i := 4; i < len(c.Args) && err == nil; i++ {
		hasOperand := i+1 < len(c.Args)
		switch form := formNamed(c.Args[i]); {
		case form != noForm && hasOperand:
			i++
			err = s.add(predicate{form: form, pattern: c.Args[i]})
		case c.Is(i, "limit") && hasOperand:
			i++
			s.limit, err = limitArg(c, i)
		case c.Is(i, "and"), c.Is(i, "or"):
			s.needsAll = c.Is(i, "and")
		case c.Is(i, "withvalues"):
			s.withValues = true
		case c.Is(i, "nocase"):
			s.ignoresCase = true
		default:
			err = command.ErrSyntax
		}
	}
	if err == nil && len(s.predicates) == 0 {
		err = command.ErrSyntax
	}
	// NOCASE may come last, so only now can the patterns be prepared.
	for i := 0; i < len(s.predicates) && err == nil; i++ {
		err = s.predicates[i].prepare(s.ignoresCase, &s.budget)
	}
	return err
}

func (s *search) add(p predicate) error {
	if len(s.predicates) == maxPredicates {
		return resp.Errorf("ERR too many predicates, maximum is %d", maxPredicates)
	}
	if p.form == regular && len(p.pattern) > maxRegexBytes {
		return resp.Errorf("ERR regular expression is too long, maximum is %d bytes", maxRegexBytes)
	}
	s.predicates = append(s.predicates, p)
	return nil
}
