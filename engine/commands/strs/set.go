package strs

import (
	"bytes"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

func set(c *command.Call) error {
	if len(c.Args) == 3 {
		return mset(c)
	}
	o, err := parseOptions(c, 3, conditions|optGet|optKeepTTL)
	if err != nil {
		return err
	}
	return store(c, c.Args[2], o)
}

func mset(c *command.Call) error {
	c.EditAny(c.Args[1]).SetString(c.Args[2], 0)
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
	refused := o.given&optNX != 0 && cell.Exists() || o.given&optXX != 0 && !cell.Exists()
	if o.given&optIfEqual != 0 {
		if !cell.Expect(shard.String) {
			return command.ErrWrongType
		}
		refused = !holds(cell, c.Args[o.old])
	}
	switch {
	case o.given&optGet != 0:
		err = replyString(c, cell)
	case refused:
		c.Reply.Null()
	default:
		c.Reply.OK()
	}
	if refused {
		return err
	}

	if o.given&optKeepTTL != 0 {
		deadline = cell.Deadline()
	}
	cell.SetString(value, deadline)
	if o.given&times != 0 {
		c.Notify(cell, command.EventString, "set")
		c.Notify(cell, command.EventGeneric, "expire")
	}
	if c.Logging() && deadline != 0 {
		c.LogCommand("SET", cell.Key(), value, "PXAT", deadline)
	} else {
		c.Log([]byte("SET"), cell.Key(), value)
	}
	return err
}

func holds(cell *shard.Cell, value []byte) bool {
	return cell.Exists() && bytes.Equal(cell.Bytes(), value)
}

func delifeq(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	if !holds(cell, c.Args[2]) {
		return c.Reply.Int(0)
	}
	cell.Delete()
	c.Log([]byte("DEL"), cell.Key())
	return c.Reply.Int(1)
}

func msetnx(c *command.Call) error {
	if len(c.Args)%2 == 0 {
		return command.ArityError(c.Command)
	}
	for i := 1; i < len(c.Args); i += 2 {
		if c.EditAny(c.Args[i]).Exists() {
			return c.Reply.Int(0)
		}
	}
	for i := 1; i < len(c.Args); i += 2 {
		cell := c.EditAny(c.Args[i])
		cell.SetString(c.Args[i+1], 0)
		c.Notify(cell, command.EventString, "set") // each time that a key is named
	}
	return c.Reply.Int(1)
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
	length := len(cell.Bytes())
	start := min(int(offset), length)
	padding := int(offset) - start
	gap := cell.Splice(start, min(len(data), length-start), padding+len(data))
	clear(gap[:padding])
	copy(gap[padding:], data)
	return c.Reply.Count(len(cell.Bytes()))
}
