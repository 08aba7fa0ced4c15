// Package dump has DUMP and RESTORE, which carry a value between servers.
package dump

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
)

// Register adds the commands.
func Register(table *command.Table) {
	table.Config.Enum(config.Spec{Name: command.DialectSetting, Default: rdb.Redis.String(),
		Help: "Whose format snapshots, the AOF's base and DUMP use for data that version 10 cannot hold."}, rdb.Redis.String(), rdb.Valkey.String())
	table.Register(command.Family{Name: "generic", ACL: command.CatKeyspace},
		&command.Row{Name: "dump", Arity: 2, Flags: command.ReadOnly, Keys: command.FirstKey, Run: dump,
			Tips:   command.Nondeterministic,
			Syntax: "key", Summary: "Returns a key's value as a payload for RESTORE."},
		&command.Row{Name: "restore", Arity: -4, Flags: command.Write | command.Grows | command.Expands, ACL: command.CatDangerous, Run: restore,
			Keys: command.FirstKey.With(command.KeyOW | command.KeyUpdate), Event: "restore",
			Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
			Summary: "Creates a key from a payload of DUMP."},
		&command.Row{Name: "restore-asking", Arity: -4, Flags: command.Write | command.Grows | command.Expands, ACL: command.CatDangerous, Run: restoreAsking,
			Keys: command.FirstKey.With(command.KeyOW | command.KeyUpdate), Event: "restore",
			Syntax:  "key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]",
			Summary: "Is RESTORE, as MIGRATE on a node of a Redis Cluster sends it."},
	)
}

func dump(c *command.Call) error {
	cell := c.ReadAny(c.Args[1])
	if !cell.Exists() {
		return c.Reply.Null()
	}
	return c.ReplyPayload(command.Dialect(c.Config()), cell)
}
