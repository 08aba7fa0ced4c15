package bitmaps

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/bitmap"
)

// span is a range as a client gives it: both ends are included, and a negative
// one counts from the end of the string.
type span struct {
	start, end int64
	unit       int64 // in bits
}

var wholeString = span{0, -1, 8}

// bits returns the first and last bit that the span covers in a string. They are
// out of order if it covers none.
func (s span) bits(value []byte) (first, last int64) {
	units := int64(len(value)) * 8 / s.unit
	index := func(i int64) int64 {
		if i < 0 {
			return max(units+i, 0)
		}
		return i
	}
	return min(index(s.start), units) * s.unit, (min(index(s.end), units-1)+1)*s.unit - 1
}

// parseUnit reads BYTE or BIT, if argument i is there.
func parseUnit(c *command.Call, i int) (int64, error) {
	switch {
	case i >= len(c.Args) || c.Is(i, "byte"):
		return 8, nil
	case c.Is(i, "bit"):
		return 1, nil
	}
	return 0, command.ErrSyntax
}

// parseSpan reads [start [end [BYTE | BIT]]] from argument i on.
func parseSpan(c *command.Call, i int) (s span, err error) {
	s = wholeString
	if len(c.Args) > i+3 {
		return s, command.ErrSyntax
	}
	if len(c.Args) > i {
		s.start, err = c.Int(i)
	}
	if err == nil && len(c.Args) > i+1 {
		s.end, err = c.Int(i + 1)
	}
	if err == nil {
		s.unit, err = parseUnit(c, i+2)
	}
	return s, err
}

func bitcount(c *command.Call) error {
	s, err := parseSpan(c, 2)
	if err != nil {
		return err
	}
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	if s.end < s.start && s.start < 0 {
		return c.Reply.Int(0)
	}
	first, last := s.bits(cell.Bytes())
	if first > last {
		return c.Reply.Int(0)
	}
	return c.Reply.Int(bitmap.Count(cell.Bytes(), first, last))
}

func bitpos(c *command.Call) error {
	bit, err := c.Int(2)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return resp.Error("ERR The bit argument must be 1 or 0.")
	}
	s, hasEnd, err := parseSearchSpan(c)
	if err != nil {
		return err
	}
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	// A missing key is zeros without end, and so is what follows a string unless an end is given.
	if !cell.Exists() {
		return c.Reply.Int(-bit)
	}
	first, last := s.bits(cell.Bytes())
	if first > last {
		return c.Reply.Int(-1)
	}
	position := bitmap.Find(cell.Bytes(), bit == 1, first, last)
	if position < 0 && bit == 0 && !hasEnd {
		position = last + 1
	}
	return c.Reply.Int(position)
}

// parseSearchSpan is parseSpan for BITPOS, which names a bad unit before a bad end.
func parseSearchSpan(c *command.Call) (s span, hasEnd bool, err error) {
	if len(c.Args) == 6 {
		_, err = c.Int(3)
		if err == nil {
			_, err = parseUnit(c, 5)
		}
	}
	if err == nil {
		s, err = parseSpan(c, 3)
	}
	return s, len(c.Args) > 4, err
}
