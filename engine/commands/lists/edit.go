package lists

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

const errIndex = resp.Error("ERR index out of range")

// These say what a push does about a missing key.
const (
	orCreate = true
	ifExists = false
)

func (l *commands) edit(c *command.Call) (list.List, error) {
	cell, err := c.Edit(c.Args[1], shard.List)
	return l.of(cell), err
}

func (l *commands) push(end list.End, create bool) command.Handler {
	return func(c *command.Call) error {
		items, err := l.edit(c)
		if err != nil {
			return err
		}
		if create || items.Len() > 0 {
			for _, element := range c.Args[2:] {
				items.Push(end, element)
			}
		}
		return c.Reply.Count(items.Len())
	}
}

func (l *commands) linsert(c *command.Call) error {
	offset := 0
	if c.Is(2, "after") {
		offset = 1
	} else if !c.Is(2, "before") {
		return command.ErrSyntax
	}
	items, err := l.edit(c)
	if err != nil {
		return err
	}
	if items.Len() == 0 {
		return c.Reply.Count(0)
	}
	var pivot int
	if first := (search{rank: 1, count: 1}); first.run(items, c.Args[3], func(index int) { pivot = index }) == 0 {
		return c.Reply.Count(-1)
	}
	items.Insert(pivot+offset, c.Args[4])
	return c.Reply.Count(items.Len())
}

func (l *commands) lset(c *command.Call) error {
	items, err := l.edit(c)
	if err != nil {
		return err
	}
	if items.Len() == 0 {
		return command.ErrNoSuchKey
	}
	index, ok, err := indexArg(c, items.Len())
	if err != nil {
		return err
	}
	if !ok {
		return errIndex
	}
	items.Set(index, c.Args[3])
	return c.Reply.OK()
}

func (l *commands) lrem(c *command.Call) error {
	count, err := c.Int(2)
	if err != nil {
		return err
	}
	items, err := l.edit(c)
	if err != nil {
		return err
	}
	if count == math.MinInt64 {
		// Newer servers refuse this count, and the next one does the same.
		count++
		c.LogCommand("LREM", c.Args[1], count, c.Args[3])
	}
	from := list.Head
	if count < 0 {
		from, count = list.Tail, -count
	} else if count == 0 {
		count = math.MaxInt64
	}
	return c.Reply.Count(items.Remove(c.Args[3], from, int(count)))
}

func (l *commands) ltrim(c *command.Call) error {
	bounds, err := boundsArgs(c)
	if err != nil {
		return err
	}
	cell, err := c.Edit(c.Args[1], shard.List)
	if err != nil {
		return err
	}
	items := l.of(cell)
	length := items.Len()
	first, count := bounds.within(length)
	items.Trim(first, length-first-count)
	if count == length && cell.Exists() {
		// In Redis a trim that removes nothing still fails WATCH and is announced.
		cell.Touch()
		c.Log()
	}
	return c.Reply.OK()
}
