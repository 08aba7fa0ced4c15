package sets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

func (s *settings) sadd(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.Set)
	if err != nil {
		return err
	}
	return c.Reply.Count(set.Of(cell, s.limits()).AddAll(c.Args[2:]))
}

func srem(c *command.Call) error {
	_, members, err := shrink(c)
	if err != nil {
		return err
	}
	removed := 0
	for _, member := range c.Args[2:] {
		if members.Remove(member) {
			removed++
		}
	}
	return c.Reply.Count(removed)
}

func (s *settings) smove(c *command.Call) error {
	from, source, err := shrink(c)
	if err != nil {
		return err
	}
	if !from.Exists() {
		return c.Reply.Bit(false)
	}
	to, err := c.Edit(c.Args[2], shard.Set)
	if err != nil {
		return err
	}
	member := c.Args[3]
	found := source.Has(member)
	if !found || from == to {
		return c.Reply.Bit(found)
	}
	// Adding comes first, so that running out of memory does not lose the member.
	added := set.Of(to, s.limits()).Add(member)
	if deadline := from.ElementDeadline(member); added && deadline != 0 {
		to.SetElementDeadline(member, deadline)
	}
	if source.Len() == 1 {
		drop(c, from, "srem")
	} else {
		source.Remove(member)
		c.Notify(from, command.EventSet, "srem")
	}
	return c.Reply.Bit(true)
}

func scard(c *command.Call) error {
	members, err := read(c, c.Args[1])
	if err != nil {
		return err
	}
	return c.Reply.Count(members.Len())
}

func sismember(c *command.Call) error {
	members, err := lookup(c)
	if err != nil {
		return err
	}
	return c.Reply.Bit(members.Has(c.Args[2]))
}

func smismember(c *command.Call) error {
	members, err := lookup(c)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.Reply.Bit(members.Has(member))
	}
	return nil
}

func smembers(c *command.Call) error {
	members, err := read(c, c.Args[1])
	if err != nil {
		return err
	}
	return replyMembers(c, members)
}

func sscan(c *command.Call) error {
	if _, err := c.Cursor(2); err != nil {
		return err
	}
	members, err := read(c, c.Args[1])
	if err != nil {
		return err
	}
	mark, n := c.Reply.Mark(), 0
	if members.Len() == 0 { // Redis does not look at the options then.
		return c.ScanReply(mark, 0, 0)
	}
	args, err := c.ScanArgs(2)
	if err != nil {
		return err
	}
	next := members.Scan(args.Cursor, args.Count, func(member []byte) {
		if args.Matches(member) {
			c.Reply.Bulk(member)
			n++
		}
	})
	return c.ScanReply(mark, n, next)
}
