// Package keys has the commands that work on a key of any type, or on whole databases.
package keys

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
)

var family = command.Family{Name: "generic", ACL: command.CatKeyspace}

// Register adds the commands.
func Register(e *engine.Engine) {
	const (
		read      = command.ReadOnly | command.Fast
		write     = command.Write | command.Fast
		taken     = command.KeyRW | command.KeyAccess | command.KeyDelete
		condition = " [NX | XX | GT | LT]"
	)
	var (
		key     = command.FirstKey
		updated = key.With(command.KeyRW | command.KeyUpdate)
		removed = command.AllKeys.With(command.KeyRM | command.KeyDelete)
		seen    = command.AllKeys.With(command.KeyRO)
	)
	e.Commands.Register(family,
		&command.Row{Name: "del", Arity: -2, Flags: command.Write | command.Brief, Class: command.EachKeySum, Keys: removed, Run: del,
			Tips:   command.ToMultiShard | command.JoinSum,
			Syntax: "key [key ...]", Summary: "Deletes keys."},
		&command.Row{Name: "unlink", Arity: -2, Flags: write, Class: command.EachKeySum, Keys: removed, Run: del,
			Tips:   command.ToMultiShard | command.JoinSum,
			Syntax: "key [key ...]", Summary: "The same as DEL, which also frees large values in the background."},
		&command.Row{Name: "exists", Arity: -2, Flags: read, Class: command.EachKeySum, Keys: seen, Run: exists,
			Tips:   command.ToMultiShard | command.JoinSum,
			Syntax: "key [key ...]", Summary: "Counts the given keys that exist."},
		&command.Row{Name: "touch", Arity: -2, Flags: read | command.Touches, Class: command.EachKeySum, Keys: seen, Run: touch,
			Tips:   command.ToMultiShard | command.JoinSum,
			Syntax: "key [key ...]", Summary: "Marks keys as just used, and counts those that exist."},
		&command.Row{Name: "type", Arity: 2, Flags: read, Keys: key.With(command.KeyRO), Run: typeOf,
			Syntax: "key", Summary: "Returns the type of a key's value."},

		&command.Row{Name: "rename", Arity: 3, Flags: command.Write, Keys: command.TwoKeys.With(taken, command.KeyOW|command.KeyUpdate), Run: rename,
			Syntax: "key newkey", Summary: "Renames a key, replacing any key of the new name."},
		&command.Row{Name: "renamenx", Arity: 3, Flags: write, Keys: command.TwoKeys.With(taken, command.KeyOW|command.KeyInsert), Run: renamenx,
			Syntax: "key newkey", Summary: "Renames a key if the new name is free."},
		&command.Row{Name: "copy", Arity: -3, Flags: command.Write | command.Grows | command.Expands, Run: copyKey,
			Keys:   command.TwoKeys.With(command.KeyRO|command.KeyAccess, command.KeyOW|command.KeyUpdate),
			Syntax: "source destination [DB index] [REPLACE]", Summary: "Copies a value and its expiry to another key."},
		&command.Row{Name: "move", Arity: 3, Flags: write, Keys: key.With(command.KeyRW | command.KeyAccess | command.KeyUpdate), Run: move,
			Syntax: "key index", Summary: "Moves a key to a database that does not have it."},

		&command.Row{Name: "expire", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: inSeconds.expire,
			Syntax: "key seconds" + condition, Summary: "Makes a key expire after some seconds."},
		&command.Row{Name: "pexpire", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: inMillis.expire,
			Syntax: "key ms" + condition, Summary: "Makes a key expire after some milliseconds."},
		&command.Row{Name: "expireat", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: atSeconds.expire,
			Syntax: "key unix-seconds" + condition, Summary: "Makes a key expire at a time given in seconds."},
		&command.Row{Name: "pexpireat", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: atMillis.expire,
			Syntax: "key unix-ms" + condition, Summary: "Makes a key expire at a time given in milliseconds."},
		&command.Row{Name: "persist", Arity: 2, Flags: write, Keys: updated, Event: "persist", Run: persist,
			Syntax: "key", Summary: "Stops a key from expiring."},
		&command.Row{Name: "ttl", Arity: 2, Flags: read, Keys: key, Run: inSeconds.report,
			Tips:   command.Nondeterministic,
			Syntax: "key", Summary: "Returns the seconds until a key expires."},
		&command.Row{Name: "pttl", Arity: 2, Flags: read, Keys: key, Run: inMillis.report,
			Tips:   command.Nondeterministic,
			Syntax: "key", Summary: "Returns the milliseconds until a key expires."},
		&command.Row{Name: "expiretime", Arity: 2, Flags: read, Keys: key, Run: atSeconds.report,
			Syntax: "key", Summary: "Returns when a key expires, in Unix seconds."},
		&command.Row{Name: "pexpiretime", Arity: 2, Flags: read, Keys: key, Run: atMillis.report,
			Syntax: "key", Summary: "Returns when a key expires, in Unix milliseconds."},

		&command.Row{Name: "keys", Arity: 2, Flags: command.ReadOnly, Class: command.AllShards, ACL: command.CatDangerous, Proxy: command.ProxyAllConcat, Run: engine.Handle(matchingKeys),
			Tips:   command.ToAllShards | command.Unordered,
			Syntax: "pattern", Summary: "Returns all keys that match a pattern."},
		&command.Row{Name: "scan", Arity: -2, Flags: command.ReadOnly, Class: command.AllShards, Proxy: command.ProxyCursor, Run: engine.Handle(scan),
			Tips:   command.Nondeterministic | command.ToSpecial | command.JoinSpecial,
			Syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type]", Summary: "Returns some keys, and the cursor to go on from."},
		&command.Row{Name: "randomkey", Arity: 1, Flags: command.ReadOnly, Class: command.AllShards, Proxy: command.ProxyAllRandom, Run: engine.Handle(randomkey),
			Tips:    command.Nondeterministic | command.ToAllShards | command.JoinSpecial,
			Summary: "Returns a key drawn at random."},
	)
	registerDatabases(e)
	registerInspection(e.Commands)
}
