// Package keys has the commands that work on a key of any type, or on whole databases.
package keys

import "github.com/darterdb/darter/engine"

var family = engine.Family{Name: "generic", ACL: engine.CatKeyspace}

// Register adds the commands.
func Register(e *engine.Engine) {
	const (
		read      = engine.ReadOnly | engine.Fast
		write     = engine.Write | engine.Fast
		taken     = engine.KeyRW | engine.KeyAccess | engine.KeyDelete
		condition = " [NX | XX | GT | LT]"
	)
	var (
		key     = engine.FirstKey
		updated = key.With(engine.KeyRW | engine.KeyUpdate)
		removed = engine.AllKeys.With(engine.KeyRM | engine.KeyDelete)
		seen    = engine.AllKeys.With(engine.KeyRO)
	)
	e.Register(family,
		&engine.Command{Name: "del", Arity: -2, Flags: engine.Write | engine.Brief, Class: engine.EachKeySum, Keys: removed, Run: del,
			Syntax: "key [key ...]", Summary: "Deletes keys."},
		&engine.Command{Name: "unlink", Arity: -2, Flags: write, Class: engine.EachKeySum, Keys: removed, Run: del,
			Syntax: "key [key ...]", Summary: "The same as DEL, which also frees large values in the background."},
		&engine.Command{Name: "exists", Arity: -2, Flags: read, Class: engine.EachKeySum, Keys: seen, Run: exists,
			Syntax: "key [key ...]", Summary: "Counts the given keys that exist."},
		&engine.Command{Name: "touch", Arity: -2, Flags: read, Class: engine.EachKeySum, Keys: seen, Run: touch,
			Syntax: "key [key ...]", Summary: "Marks keys as just used, and counts those that exist."},
		&engine.Command{Name: "type", Arity: 2, Flags: read, Keys: key.With(engine.KeyRO), Run: typeOf,
			Syntax: "key", Summary: "Returns the type of a key's value."},

		&engine.Command{Name: "rename", Arity: 3, Flags: engine.Write, Keys: engine.TwoKeys.With(taken, engine.KeyOW|engine.KeyUpdate), Run: rename,
			Syntax: "key newkey", Summary: "Renames a key, replacing any key of the new name."},
		&engine.Command{Name: "renamenx", Arity: 3, Flags: write, Keys: engine.TwoKeys.With(taken, engine.KeyOW|engine.KeyInsert), Run: renamenx,
			Syntax: "key newkey", Summary: "Renames a key if the new name is free."},
		&engine.Command{Name: "copy", Arity: -3, Flags: engine.Write | engine.Grows | engine.Expands, Run: copyKey,
			Keys:   engine.TwoKeys.With(engine.KeyRO|engine.KeyAccess, engine.KeyOW|engine.KeyUpdate),
			Syntax: "source destination [DB index] [REPLACE]", Summary: "Copies a value and its expiry to another key."},
		&engine.Command{Name: "move", Arity: 3, Flags: write, Keys: key.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate), Run: move,
			Syntax: "key index", Summary: "Moves a key to a database that does not have it."},

		&engine.Command{Name: "expire", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: inSeconds.expire,
			Syntax: "key seconds" + condition, Summary: "Makes a key expire after some seconds."},
		&engine.Command{Name: "pexpire", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: inMillis.expire,
			Syntax: "key ms" + condition, Summary: "Makes a key expire after some milliseconds."},
		&engine.Command{Name: "expireat", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: atSeconds.expire,
			Syntax: "key unix-seconds" + condition, Summary: "Makes a key expire at a time given in seconds."},
		&engine.Command{Name: "pexpireat", Arity: -3, Flags: write, Keys: updated, Event: "expire", Run: atMillis.expire,
			Syntax: "key unix-ms" + condition, Summary: "Makes a key expire at a time given in milliseconds."},
		&engine.Command{Name: "persist", Arity: 2, Flags: write, Keys: updated, Event: "persist", Run: persist,
			Syntax: "key", Summary: "Stops a key from expiring."},
		&engine.Command{Name: "ttl", Arity: 2, Flags: read, Keys: key, Run: inSeconds.report,
			Syntax: "key", Summary: "Returns the seconds until a key expires."},
		&engine.Command{Name: "pttl", Arity: 2, Flags: read, Keys: key, Run: inMillis.report,
			Syntax: "key", Summary: "Returns the milliseconds until a key expires."},
		&engine.Command{Name: "expiretime", Arity: 2, Flags: read, Keys: key, Run: atSeconds.report,
			Syntax: "key", Summary: "Returns when a key expires, in Unix seconds."},
		&engine.Command{Name: "pexpiretime", Arity: 2, Flags: read, Keys: key, Run: atMillis.report,
			Syntax: "key", Summary: "Returns when a key expires, in Unix milliseconds."},

		&engine.Command{Name: "keys", Arity: 2, Flags: engine.ReadOnly, Class: engine.AllShards, ACL: engine.CatDangerous, Run: matchingKeys,
			Syntax: "pattern", Summary: "Returns all keys that match a pattern."},
		&engine.Command{Name: "scan", Arity: -2, Flags: engine.ReadOnly, Class: engine.AllShards, Run: scan,
			Syntax: "cursor [MATCH pattern] [COUNT count] [TYPE type]", Summary: "Returns some keys, and the cursor to go on from."},
		&engine.Command{Name: "randomkey", Arity: 1, Flags: engine.ReadOnly, Class: engine.AllShards, Run: randomkey,
			Summary: "Returns a key drawn at random."},
	)
	registerDatabases(e)
	registerInspection(e)
}
