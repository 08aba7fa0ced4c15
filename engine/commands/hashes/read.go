package hashes

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard/hash"
)

func hget(c *command.Call) error {
	h, err := lookup(c)
	if err != nil {
		return err
	}
	replyValue(c, h, c.Args[2])
	return nil
}

func hmget(c *command.Call) error {
	h, err := lookup(c)
	if err != nil {
		return err
	}
	c.Reply.Array(len(c.Args) - 2)
	for _, field := range c.Args[2:] {
		replyValue(c, h, field)
	}
	return nil
}

func replyValue(c *command.Call, h hash.Hash, field []byte) (found bool) {
	value, found := h.Get(field)
	if found {
		c.Reply.Bulk(value)
	} else {
		c.Reply.Null()
	}
	return found
}

func hexists(c *command.Call) error {
	h, err := lookup(c)
	if err != nil {
		return err
	}
	_, found := h.Get(c.Args[2])
	return c.Reply.Bit(found)
}

func hstrlen(c *command.Call) error {
	h, err := lookup(c)
	if err != nil {
		return err
	}
	value, _ := h.Get(c.Args[2])
	return c.Reply.Count(len(value))
}

func hlen(c *command.Call) error {
	h, err := read(c)
	if err != nil {
		return err
	}
	return c.Reply.Count(h.Len())
}

func hgetall(c *command.Call) error {
	h, err := read(c)
	if err != nil {
		return err
	}
	c.Reply.Map(h.Len())
	for field, value := range h.All() {
		c.Reply.Bulk(field)
		c.Reply.Bulk(value)
	}
	return nil
}

// listing returns a command that lists one half of each pair.
func listing(half func(field, value []byte) []byte) command.Handler {
	return func(c *command.Call) error {
		h, err := read(c)
		if err != nil {
			return err
		}
		c.Reply.Array(h.Len())
		for field, value := range h.All() {
			c.Reply.Bulk(half(field, value))
		}
		return nil
	}
}

func hscan(c *command.Call) error {
	if _, err := c.Cursor(2); err != nil {
		return err
	}
	h, err := read(c)
	if err != nil {
		return err
	}
	mark, n := c.Reply.Mark(), 0
	if h.Len() == 0 { // Redis does not look at the options then.
		return c.ScanReply(mark, 0, 0)
	}
	args, err := c.PairScanArgs(2, "novalues")
	if err != nil {
		return err
	}
	next := h.Scan(args.Cursor, args.Count, func(field, value []byte) {
		if !args.Matches(field) {
			return
		}
		c.Reply.Bulk(field)
		n++
		if !args.OnlyNames {
			c.Reply.Bulk(value)
			n++
		}
	})
	return c.ScanReply(mark, n, next)
}
