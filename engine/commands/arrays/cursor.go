package arrays

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

const (
	errInsertOverflow  = resp.Error("ERR insert index overflow")
	errSize            = resp.Error("ERR invalid size")
	errSizeNotPositive = resp.Error("ERR size must be positive")
	errCount           = resp.Error("ERR invalid COUNT")
)

func arinsert(c *command.Call) error {
	a, err := editOrCreate(c)
	if err != nil {
		return err
	}
	cursor, values := a.Cursor(), c.Args[2:]
	if !fitsFrom(cursor, values) {
		return errInsertOverflow
	}
	for _, value := range values {
		a.Set(cursor, value)
		cursor++
	}
	a.SetCursor(cursor)
	replyIndex(c.Reply, cursor-1)
	return nil
}

func arring(c *command.Call) error {
	size, err := c.IntIn(2, math.MinInt64, math.MaxInt64, errSize)
	if err != nil {
		return err
	}
	if size <= 0 {
		return errSizeNotPositive
	}
	a, err := editOrCreate(c)
	if err != nil {
		return err
	}
	a.FitRing(uint64(size))
	var last uint64
	for _, value := range c.Args[3:] {
		last = a.Push(uint64(size), value)
	}
	replyIndex(c.Reply, last)
	return nil
}

func arseek(c *command.Call) error {
	// The cursor may be one past the highest index, as it is after an insertion there.
	cursor, ok := parseUnsigned(c.Args[2])
	if !ok {
		return errIndex
	}
	a, err := edit(c)
	if err != nil {
		return err
	}
	if a.Count() == 0 {
		return c.Reply.Int(0)
	}
	a.SetCursor(cursor)
	return c.Reply.Int(1)
}

func arnext(c *command.Call) error {
	a, err := read(c)
	if err != nil {
		return err
	}
	if a.Cursor() > array.MaxIndex {
		return c.Reply.Null()
	}
	replyIndex(c.Reply, a.Cursor())
	return nil
}

// arlastitems goes back from the cursor, and from index 0 on to the array's end.
// It returns no more items than there are elements, though some may be nulls.
func arlastitems(c *command.Call) error {
	wanted, err := c.IntIn(2, math.MinInt64, math.MaxInt64, errCount)
	switch {
	case err != nil:
		return err
	case wanted <= 0:
		return c.Reply.Array(0)
	case len(c.Args) > 4:
		return command.ArityError(c.Command)
	case len(c.Args) == 4 && !c.Is(3, "rev"):
		return command.ErrSyntax
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	count := min(int(wanted), a.Count())
	c.Reply.Array(count)

	length, cursor := a.Length(), a.Cursor()
	if cursor == 0 {
		cursor = length
	}
	recent := min(uint64(count), cursor)
	older := uint64(count) - recent
	newestFirst := len(c.Args) == 4
	replyBefore := func(end, slots uint64) {
		if slots > 0 && newestFirst {
			replySlots(c.Reply, &a, end-1, end-slots)
		} else if slots > 0 {
			replySlots(c.Reply, &a, end-slots, end-1)
		}
	}
	if newestFirst {
		replyBefore(cursor, recent)
		replyBefore(length, older)
	} else {
		replyBefore(length, older)
		replyBefore(cursor, recent)
	}
	return nil
}
