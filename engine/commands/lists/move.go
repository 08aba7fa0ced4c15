package lists

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
)

// namesEnds tells LMOVE and BLMOVE from the older commands, which have fixed ends.
func namesEnds(c *command.Call) bool { return len(c.Args) > 4 }

func moveArgs(c *command.Call) (from, to list.End, err error) {
	if !namesEnds(c) {
		return list.Tail, list.Head, nil
	}
	from, err = endArg(c, 3)
	if err == nil {
		to, err = endArg(c, 4)
	}
	return from, to, err
}

// move moves an element from the first key to the second and replies with it, or
// reports false if there is none.
func (l *commands) move(c *command.Call, from, to list.End) (bool, error) {
	source, err := c.Edit(c.Args[1], shard.List)
	if err != nil || !source.Exists() {
		return false, err
	}
	target, err := c.Edit(c.Args[2], shard.List)
	if err != nil {
		return false, err
	}
	items := l.of(source)
	element := items.Peek(from)
	c.Reply.Bulk(element)
	if c.Reply.Starved() {
		return false, command.ErrReplyTooLarge
	}
	c.Meter().Add(len(element))
	if source == target {
		items.Rotate(from, to)
	} else {
		l.of(target).Push(to, element)
		items.Drop(from, 1)
		c.AdjustChanges(-1) // a move is one change, though of two keys
	}
	c.Notify(target, command.EventList, pushName[to])
	c.Notify(source, command.EventList, popName[from])
	return true, nil
}

func (l *commands) lmove(c *command.Call) error {
	from, to, err := moveArgs(c)
	if err != nil {
		return err
	}
	if moved, err := l.move(c, from, to); moved || err != nil {
		return err
	}
	return c.Reply.Null()
}

func (l *commands) blmove(c *command.Call) error {
	from, to, err := moveArgs(c)
	if err != nil {
		return err
	}
	timeout, err := c.TimeoutSeconds(len(c.Args) - 1)
	if err != nil {
		return err
	}
	if c.MayTake(c.Args[1]) {
		moved, err := l.move(c, from, to)
		if moved && c.Logging() {
			logMove(c)
		}
		if moved || err != nil {
			return err
		}
	}
	if !c.CanBlock() {
		return c.Reply.Null()
	}
	return c.Block(command.Wait{Keys: c.Args[1:2], Kind: shard.List, Timeout: timeout})
}

// logMove records the command that does not block as the effect of a blocking move.
func logMove(c *command.Call) {
	if namesEnds(c) {
		c.LogCommand("LMOVE", c.Args[1], c.Args[2], c.Args[3], c.Args[4])
	} else {
		c.LogCommand("RPOPLPUSH", c.Args[1], c.Args[2])
	}
}
