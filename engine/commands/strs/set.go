package strs

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/str"
)

func set(c *command.Call) error {
	if len(c.Args) == 3 {
		return mset(c)
	}
	o, err := parseOptions(c, 3, existence|comparisons|optGet|optKeepTTL)
	if err != nil {
		return err
	}
	return store(c, c.Args[2], o)
}

func mset(c *command.Call) error {
	cell := c.EditAny(c.Args[1])
	old := cell.Kind()
	str.Set(cell, c.Args[2], 0)
	c.NotifyOverwrite(cell, old)
	return c.Reply.OK()
}

func getset(c *command.Call) error { return store(c, c.Args[2], options{given: optGet}) }

func setExpiring(unit option) command.Handler {
	return func(c *command.Call) error { return store(c, c.Args[3], options{given: unit, time: 2}) }
}

func store(c *command.Call, value []byte, o options) error {
	deadline, err := o.deadline(c)
	if err != nil {
		return err
	}
	var cell *shard.Cell
	if o.given&optGet == 0 {
		cell = c.EditAny(c.Args[1])
	} else {
		cell, err = getForEdit(c)
		if err != nil {
			return err
		}
	}
	allowed := o.admits(cell)
	if allowed && o.given&comparisons != 0 {
		allowed, err = compare(cell, o.given&comparisons, c.Args[o.operand])
		if err != nil {
			return err
		}
	}
	switch {
	case o.given&optGet != 0:
		err = replyString(c, cell)
		if c.Reply.Starved() {
			return command.ErrReplyTooLarge
		}
	case allowed:
		c.Reply.OK()
	default:
		c.Reply.Null()
	}
	if !allowed {
		return err
	}
	if deadline != 0 && c.Expired(deadline) {
		remove(c, cell)
		return err
	}

	if o.given&optKeepTTL != 0 {
		deadline = cell.Deadline()
	}
	replace(c, cell, value, deadline)
	if o.given&times != 0 {
		c.Notify(cell, command.EventString, "set")
		c.Notify(cell, command.EventGeneric, "expire")
	}
	logSet(c, cell.Key(), value, deadline)
	return err
}

// replace puts a string in the place of whatever the key holds.
func replace(c *command.Call, cell *shard.Cell, value []byte, deadline int64) {
	old := command.KindOf(cell)
	str.Set(cell, value, deadline)
	c.NotifyOverwrite(cell, old)
}

func logSet(c *command.Call, key, value []byte, deadline int64) {
	if c.Logging() && deadline != 0 {
		c.LogCommand("SET", key, value, "PXAT", deadline)
	} else {
		c.Log([]byte("SET"), key, value)
	}
}

// remove deletes the key, with DEL as the effect, and returns the number of keys deleted.
func remove(c *command.Call, cell *shard.Cell) int {
	if !cell.Delete() {
		return 0
	}
	c.Log([]byte("DEL"), cell.Key())
	return 1
}

func appendTo(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	return overwrite(c, cell, int64(len(cell.Bytes())), c.Args[2])
}

func setrange(c *command.Call) error {
	offset, err := c.Int(2)
	if err != nil {
		return err
	}
	if offset < 0 {
		return resp.Error("ERR offset is out of range")
	}
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	if len(c.Args[3]) == 0 {
		return c.Reply.Count(len(cell.Bytes()))
	}
	return overwrite(c, cell, offset, c.Args[3])
}

// overwrite puts data at an offset of a string, and replies with the new length.
func overwrite(c *command.Call, cell *shard.Cell, offset int64, data []byte) error {
	if offset > c.MaxBulkBytes()-int64(len(data)) {
		return command.ErrTooLong
	}
	copy(str.Edit(cell, int(offset), len(data)), data)
	return c.Reply.Count(len(cell.Bytes()))
}
