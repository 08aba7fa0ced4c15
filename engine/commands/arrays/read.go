package arrays

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// maxRange bounds ARGETRANGE, whose reply has an item for each index, set or not.
const maxRange = 1_000_000

func arlen(c *command.Call) error {
	a, err := read(c)
	if err != nil {
		return err
	}
	replyIndex(c.Reply, a.Length())
	return nil
}

func arcount(c *command.Call) error {
	a, err := read(c)
	if err != nil {
		return err
	}
	return c.Reply.Count(a.Count())
}

func arget(c *command.Call) error {
	a, err := read(c)
	if err != nil {
		return err
	}
	index, err := indexArg(c, 2)
	if err != nil {
		return err
	}
	replyAt(c.Reply, &a, index)
	return nil
}

func armget(c *command.Call) error {
	a, err := read(c)
	if err != nil {
		return err
	}
	if err := checkIndexes(c, 1); err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for i := 2; i < len(c.Args) && !c.Reply.Full(); i++ {
		replyAt(c.Reply, &a, checkedIndex(c, i))
	}
	return nil
}

func argetrange(c *command.Call) error {
	start, end, err := rangeArgs(c)
	if err != nil {
		return err
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	count := distance(start, end) + 1
	if count > maxRange {
		return resp.Errorf("ERR range exceeds maximum of %d items", maxRange)
	}
	c.Reply.Array(int(count))
	replySlots(c.Reply, &a, start, end)
	return nil
}

func arscan(c *command.Call) error {
	start, end, err := rangeArgs(c)
	if err != nil {
		return err
	}
	limit, err := scanLimit(c)
	if err != nil {
		return err
	}
	a, err := read(c)
	if err != nil {
		return err
	}
	mark, found := c.Reply.Mark(), 0
	for index, value := range a.Walk(start, end) {
		replyPair(c.Reply, index, value)
		found++
		if int64(found) == limit || c.Reply.Full() {
			break
		}
	}
	return c.Reply.ArrayAt(mark, found)
}

func scanLimit(c *command.Call) (int64, error) {
	switch {
	case len(c.Args) == 4:
		return math.MaxInt64, nil
	case len(c.Args) != 6:
		return 0, command.ArityError(c.Command)
	case !c.Is(4, "limit"):
		return 0, command.ErrSyntax
	}
	return limitArg(c, 5)
}
