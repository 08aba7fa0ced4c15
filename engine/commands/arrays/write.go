package arrays

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/array"
)

const errOverflow = resp.Error("ERR array index overflow")

// fitsFrom reports whether there is an index for each value, from start on.
func fitsFrom(start uint64, values [][]byte) bool {
	return start <= array.MaxIndex-uint64(len(values)-1)
}

func arset(c *command.Call) error {
	start, err := indexArg(c, 2)
	if err != nil {
		return err
	}
	values := c.Args[3:]
	if !fitsFrom(start, values) {
		return errOverflow
	}
	a, err := editOrCreate(c)
	if err != nil {
		return err
	}
	before := a.Count()
	for i, value := range values {
		a.Set(start+uint64(i), value)
	}
	return c.Reply.Count(a.Count() - before)
}

func armset(c *command.Call) error {
	if len(c.Args)%2 != 0 {
		return command.ArityError(c.Command)
	}
	if err := checkIndexes(c, 2); err != nil {
		return err
	}
	a, err := editOrCreate(c)
	if err != nil {
		return err
	}
	before := a.Count()
	for i := 2; i < len(c.Args); i += 2 {
		a.Set(checkedIndex(c, i), c.Args[i+1])
	}
	return c.Reply.Count(a.Count() - before)
}

func ardel(c *command.Call) error { return deleteRanges(c, 1) }

func ardelrange(c *command.Call) error {
	if len(c.Args)%2 != 0 {
		return command.ArityError(c.Command)
	}
	return deleteRanges(c, 2)
}

// deleteRanges takes each range as one index, or as two in either order.
func deleteRanges(c *command.Call, argsEach int) error {
	if err := checkIndexes(c, 1); err != nil {
		return err
	}
	a, err := edit(c)
	if err != nil {
		return err
	}
	deleted := 0
	for i := 2; i < len(c.Args); i += argsEach {
		start, end := checkedIndex(c, i), checkedIndex(c, i+argsEach-1)
		deleted += a.Delete(min(start, end), max(start, end))
	}
	return c.Reply.Count(deleted)
}
