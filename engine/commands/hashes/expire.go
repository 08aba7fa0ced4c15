package hashes

import (
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/deadlines"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
)

var fieldDeadlines = deadlines.For(deadlines.Type{
	Kind: shard.Hash, Prefix: "h", Noun: "field",
	Has: func(cell *shard.Cell, field []byte) bool {
		_, found := hash.Of(cell, hash.Limits{}).Get(field)
		return found
	},
	Remove: func(cell *shard.Cell, field []byte) bool { return hash.Of(cell, hash.Limits{}).Delete(field) },
})

func hgetex(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.Hash)
	if err != nil {
		return err
	}
	var o options
	if err := o.read(c, false); err != nil {
		return err
	}
	if err := fieldDeadlines.MaySet(c, o.deadline); err != nil {
		return err
	}
	expectValues(c, cell, o.list)
	h, change := hash.Of(cell, hash.Limits{}), fieldDeadlines.Change(c, cell, o.deadline)
	c.Reply.Array(len(o.list))
	for _, field := range o.list {
		if replyValue(c, h, field) && o.hasExpiry {
			change.Apply(field)
		}
	}
	change.Finish()
	return nil
}

func hgetdel(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.Hash)
	if err != nil {
		return err
	}
	fields, err := fieldDeadlines.Listed(c)
	if err != nil {
		return err
	}
	h := hash.Of(cell, hash.Limits{})
	expectValues(c, cell, fields)
	c.Reply.Array(len(fields))
	for _, field := range fields {
		if replyValue(c, h, field) {
			h.Delete(field)
			c.NoteSubkey(field)
		}
	}
	if cell.Changed() && c.Logging() {
		c.Log(elements.Removal(c.Args[1], fields)...)
	}
	return nil
}

// expectValues finds the memory for the values of some fields, before the first is changed.
func expectValues(c *command.Call, cell *shard.Cell, fields [][]byte) {
	if !cell.Exists() || cell.Size() < headroom.LargeBytes {
		return
	}
	h, size := hash.Of(cell, hash.Limits{}), 0
	for _, field := range fields {
		value, _ := h.Get(field)
		size += resp.BulkBytes(len(value))
	}
	c.ExpectReply(size)
}

// hsetex is logged as HSET and HPEXPIREAT, which more servers know.
func (s *settings) hsetex(c *command.Call) error {
	var o options
	if err := o.read(c, true); err != nil {
		return err
	}
	cell, err := c.Edit(c.Args[1], shard.Hash)
	if err != nil {
		return err
	}
	if err := fieldDeadlines.MaySet(c, o.deadline); err != nil {
		return err
	}
	h, pairs := hash.Of(cell, s.limits()), o.list
	if !o.allowsSetting(cell, h) {
		return c.Reply.Bit(false)
	}
	if o.deadline != 0 && c.Expired(o.deadline) && !cell.Exists() {
		c.Notify(cell, command.EventNew, "new") // The key does not outlast the command.
	}
	if o.hasExpiry {
		h.UpdateAll(pairs)
	} else {
		h.SetAll(pairs)
	}
	noteFields(c, pairs)
	c.Notify(cell, command.EventHash, "hset")
	if o.deadline == 0 {
		logValues(c, cell, pairs)
		return c.Reply.Bit(true)
	}
	if c.Logging() && !c.Expired(o.deadline) {
		logHset(c, pairs)
	}
	change := fieldDeadlines.Change(c, cell, o.deadline)
	for i := 0; i < len(pairs); i += 2 {
		change.Apply(pairs[i])
	}
	change.Finish()
	return c.Reply.Bit(true)
}

func (o *options) allowsSetting(cell *shard.Cell, h hash.Hash) bool {
	if o.key != always && cell.Exists() != (o.key == ifPresent) {
		return false
	}
	for i := 0; i < len(o.list) && o.fields != always; i += 2 {
		if _, found := h.Get(o.list[i]); found != (o.fields == ifPresent) {
			return false
		}
	}
	return true
}

func logHset(c *command.Call, pairs [][]byte) {
	c.Log(slices.Concat([][]byte{[]byte("HSET"), c.Args[1]}, pairs)...)
}

// logValues records the effects that give fields their values, and the deadlines that they now have.
func logValues(c *command.Call, cell *shard.Cell, pairs [][]byte) {
	if !c.Logging() {
		return
	}
	logHset(c, pairs)
	for i := 0; i < len(pairs); i += 2 {
		if deadline := cell.ElementDeadline(pairs[i]); deadline != 0 {
			fieldDeadlines.LogDeadline(c, deadline, pairs[i:i+1])
		}
	}
}
