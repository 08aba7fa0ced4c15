// Package dump has DUMP and RESTORE, which carry a value between servers.
package dump

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/commands/zsets"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/set"
)

// Register adds the commands.
func Register(table *command.Table) {
	table.Register(command.Family{Name: "generic", ACL: command.CatKeyspace},
		&command.Row{Name: "dump", Arity: 2, Flags: command.ReadOnly, Keys: command.FirstKey, Run: dump,
			Tips:   command.Nondeterministic,
			Syntax: "key", Summary: "Returns a key's value as a payload for RESTORE."},
		&command.Row{Name: "restore", Arity: -4, Flags: command.Write | command.Grows | command.Expands, ACL: command.CatDangerous, Run: restore,
			Keys: command.FirstKey.With(command.KeyOW | command.KeyUpdate), Event: "restore",
			Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
			Summary: "Creates a key from a payload of DUMP."},
	)
}

// Limits returns the present limits for decoded values.
func Limits(settings *config.Table) rdb.Limits {
	setting := func(name string) int { return int(settings.IntValue(name)) }
	return rdb.Limits{
		List: lists.Limits(settings),
		ZSet: zsets.Limits(settings),
		Hash: hash.Limits{Entries: setting("hash-max-listpack-entries"), ValueBytes: setting("hash-max-listpack-value")},
		Set: set.Limits{
			Integers: setting("set-max-intset-entries"),
			Entries:  setting("set-max-listpack-entries"), ValueBytes: setting("set-max-listpack-value"),
		},
	}
}

func dump(c *command.Call) error {
	cell := c.ReadAny(c.Args[1])
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(rdb.Dump(cell))
}
