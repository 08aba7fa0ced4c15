// Package dump has DUMP and RESTORE, which carry a value between servers.
package dump

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/commands/zsets"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/set"
)

// Register adds the commands.
func Register(e *engine.Engine) {
	e.Register(engine.Family{Name: "generic", ACL: engine.CatKeyspace},
		&engine.Command{Name: "dump", Arity: 2, Flags: engine.ReadOnly, Keys: engine.FirstKey, Run: dump,
			Syntax: "key", Summary: "Returns a key's value as a payload for RESTORE."},
		&engine.Command{Name: "restore", Arity: -4, Flags: engine.Write | engine.Grows | engine.Expands, ACL: engine.CatDangerous, Run: restore,
			Keys: engine.FirstKey.With(engine.KeyOW | engine.KeyUpdate), Event: "restore",
			Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
			Summary: "Creates a key from a payload of DUMP."},
	)
}

// Limits returns an engine's present limits for decoded values.
func Limits(e *engine.Engine) rdb.Limits {
	setting := func(name string) int { return int(e.Config.IntValue(name)) }
	return rdb.Limits{
		List: lists.Limits(e),
		ZSet: zsets.Limits(e),
		Hash: hash.Limits{Entries: setting("hash-max-listpack-entries"), ValueBytes: setting("hash-max-listpack-value")},
		Set: set.Limits{
			Integers: setting("set-max-intset-entries"),
			Entries:  setting("set-max-listpack-entries"), ValueBytes: setting("set-max-listpack-value"),
		},
	}
}

func dump(c *engine.Call) error {
	cell := c.ReadAny(c.Args[1])
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return c.Reply.Bulk(rdb.Dump(cell))
}
