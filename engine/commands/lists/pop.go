package lists

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

const (
	errNumKeys = resp.Error("ERR numkeys should be greater than 0")
	errCount   = resp.Error("ERR count should be greater than 0")
)

// single is the count of a pop whose reply is a bare element, not an array.
const single = -1

// take pops up to count elements of a list that is not empty into the reply, and
// returns how many. That is none if there is no memory for the reply.
func take(c *command.Call, items list.List, end list.End, count int64) int {
	n := 1
	if count == single {
		c.Reply.Bulk(items.Peek(end))
	} else {
		n = int(min(count, int64(items.Len())))
		replyElements(c, items.Walk(end, 0), n)
	}
	if c.Reply.Starved() {
		return 0
	}
	items.Drop(end, n)
	return n
}

func (l *commands) pop(end list.End) command.Handler {
	return func(c *command.Call) (err error) {
		count := int64(single)
		if len(c.Args) > 3 {
			return command.ArityError(c.Command)
		} else if len(c.Args) == 3 {
			count, err = c.IntIn(2, 0, math.MaxInt64, command.ErrNotPositive)
			if err != nil {
				return err
			}
		}
		cell, err := c.Edit(c.Args[1], shard.List)
		switch {
		case err != nil:
			return err
		case cell.Exists():
			take(c, l.of(cell), end, count)
			return nil
		case count == single:
			return c.Reply.Null()
		}
		return c.Reply.NullArray()
	}
}

// multiPop is a pop from the first of several keys that exists.
type multiPop struct {
	keys  [][]byte
	end   list.End
	count int64
}

// multiPopArgs reads the arguments of LMPOP, whose number of keys is argument i.
func multiPopArgs(c *command.Call, i int) (p multiPop, err error) {
	numKeys, err := c.IntIn(i, 1, math.MaxInt64, errNumKeys)
	if err != nil {
		return p, err
	}
	i++
	if numKeys >= int64(len(c.Args)-i) {
		return p, command.ErrSyntax
	}
	p.keys = c.Args[i : i+int(numKeys)]
	p.count = 1
	i += int(numKeys)
	p.end, err = endArg(c, i)
	if err != nil {
		return p, err
	}
	i++
	if c.Is(i, "count") && i+1 < len(c.Args) {
		p.count, err = c.IntIn(i+1, 1, math.MaxInt64, errCount)
		i += 2
	}
	if err == nil && i < len(c.Args) {
		err = command.ErrSyntax
	}
	return p, err
}

// popFirst replies with a key and what it took from it, or reports false.
func (l *commands) popFirst(c *command.Call, p multiPop) (bool, error) {
	for _, key := range p.keys {
		if c.Command.Flags&command.Blocking != 0 && !c.MayTake(key) {
			continue
		}
		cell, err := c.Edit(key, shard.List)
		if err != nil {
			return false, err
		}
		if !cell.Exists() {
			continue
		}
		c.Reply.Array(2)
		c.Reply.Bulk(key)
		n := take(c, l.of(cell), p.end, p.count)
		if n == 0 {
			return false, command.ErrReplyTooLarge
		}
		c.Notify(cell, command.EventList, popName[p.end])
		if c.Logging() && p.count == single {
			c.LogCommand(popName[p.end], key)
		} else if c.Logging() {
			c.LogCommand(popName[p.end], key, n)
		}
		return true, nil
	}
	return false, nil
}

// popOrWait is popFirst that blocks, with the timeout in argument i.
func (l *commands) popOrWait(c *command.Call, p multiPop, i int) error {
	timeout, err := c.TimeoutSeconds(i)
	if err != nil {
		return err
	}
	if popped, err := l.popFirst(c, p); popped || err != nil {
		return err
	}
	return c.Block(command.Wait{Keys: p.keys, Kind: shard.List, Timeout: timeout})
}

func (l *commands) lmpop(c *command.Call) error {
	p, err := multiPopArgs(c, 1)
	if err != nil {
		return err
	}
	if popped, err := l.popFirst(c, p); popped || err != nil {
		return err
	}
	return c.Reply.NullArray()
}

func (l *commands) blmpop(c *command.Call) error {
	p, err := multiPopArgs(c, 2)
	if err != nil {
		return err
	}
	return l.popOrWait(c, p, 1)
}

func (l *commands) blockingPop(end list.End) command.Handler {
	return func(c *command.Call) error {
		last := len(c.Args) - 1
		return l.popOrWait(c, multiPop{c.Args[1:last], end, single}, last)
	}
}
