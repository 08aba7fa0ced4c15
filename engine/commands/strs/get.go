package strs

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
)

func replyString(c *command.Call, cell *shard.Cell) error {
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(cell.Bytes())
}

func get(c *command.Call) error {
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	return replyString(c, cell)
}

func mget(c *command.Call) error {
	cell := c.ReadAny(c.Args[1])
	if cell.Kind() != shard.String {
		return c.Reply.Null()
	}
	return replyString(c, cell)
}

// getForEdit opens the key of a command that both returns and changes a string.
func getForEdit(c *command.Call) (*shard.Cell, error) {
	cell := c.EditAny(c.Args[1])
	c.CountRead(cell)
	if !cell.Expect(shard.String) {
		return nil, command.ErrWrongType
	}
	return cell, nil
}

func getdel(c *command.Call) error {
	cell, err := getForEdit(c)
	if err != nil {
		return err
	}
	_ = replyString(c, cell)
	if c.Reply.Starved() {
		return command.ErrReplyTooLarge
	}
	remove(c, cell)
	return nil
}

func getex(c *command.Call) error {
	o, err := parseOptions(c, 2, optPersist)
	if err != nil {
		return err
	}
	cell, err := getForEdit(c)
	if err != nil {
		return err
	}
	if !cell.Exists() {
		return c.Reply.Null()
	}
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	c.Reply.Bulk(cell.Bytes())
	if c.Reply.Starved() {
		return command.ErrReplyTooLarge
	}
	switch {
	case deadline != 0 && c.Expired(deadline):
		remove(c, cell)
	case deadline != 0:
		cell.SetDeadline(deadline)
		c.Notify(cell, command.EventGeneric, "expire")
		if c.Logging() {
			c.LogCommand("PEXPIREAT", cell.Key(), deadline)
		}
	case o.given&optPersist != 0 && cell.Deadline() != 0:
		cell.SetDeadline(0)
		c.Notify(cell, command.EventGeneric, "persist")
		c.Log([]byte("PERSIST"), cell.Key())
	}
	return nil
}

func strlen(c *command.Call) error {
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	return c.Reply.Count(len(cell.Bytes()))
}

func getrange(c *command.Call) error {
	start, err := c.Int(2)
	if err != nil {
		return err
	}
	end, err := c.Int(3)
	if err != nil {
		return err
	}
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	value := cell.Bytes()
	if end < start && start < 0 {
		return c.Reply.Bulk(nil)
	}
	index := func(i int64) int64 {
		if i < 0 {
			return max(i+int64(len(value)), 0)
		}
		return i
	}
	start = index(start)
	end = min(index(end), int64(len(value))-1)
	if start > end {
		return c.Reply.Bulk(nil)
	}
	return c.Reply.Bulk(value[start : end+1])
}
