package keys

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const (
	policyCaveat = " Please note that when switching between policies at runtime LRU and LFU data will take some time to adjust."

	errNoFrequency = resp.Error("ERR An LFU maxmemory policy is not selected, access frequency not tracked." + policyCaveat)
	errNoIdleTime  = resp.Error("ERR An LFU maxmemory policy is selected, idle time not tracked." + policyCaveat)
)

func registerInspection(table *command.Table) {
	key := command.Keys{First: 2, Last: 2, Step: 1}.With(command.KeyRO)
	property := func(name, summary string, reply func(*command.Call, *shard.Cell) error) *command.Row {
		return &command.Row{Name: name, Arity: 3, Flags: command.ReadOnly, Keys: key, Syntax: "key",
			Tips: command.Nondeterministic, Summary: summary,
			Run: func(c *command.Call) error { return inspect(c, reply) }}
	}
	table.Register(family, &command.Row{Name: "object", Arity: -2, Summary: "Describes how a key is stored.",
		Subcommands: []*command.Row{
			property("encoding", "Returns Redis's name for the form that a value has.", replyEncoding),
			property("freq", "Returns how often a key is used, under an LFU eviction policy.", replyFrequency),
			property("idletime", "Returns the seconds since a key was last used.", replyIdleTime),
			property("refcount", "Returns 1, since keys never share a value.", replyReferences),
		}})
}

func inspect(c *command.Call, reply func(*command.Call, *shard.Cell) error) error {
	cell := c.Inspect(c.Args[2])
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return reply(c, cell)
}

func replyEncoding(c *command.Call, cell *shard.Cell) error {
	return c.Reply.String(command.TypeOf(cell.Kind()).Encoding(cell))
}

func replyReferences(c *command.Call, _ *shard.Cell) error { return c.Reply.Int(1) }

func replyFrequency(c *command.Call, cell *shard.Cell) error {
	if !cell.CountsUses() {
		return errNoFrequency
	}
	return c.Reply.Int(int64(cell.Frequency()))
}

func replyIdleTime(c *command.Call, cell *shard.Cell) error {
	if cell.CountsUses() {
		return errNoIdleTime
	}
	return c.Reply.Int(cell.IdleSeconds())
}
