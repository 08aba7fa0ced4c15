// Package strs has the string commands.
package strs

import "github.com/darterdb/darter/engine"

var family = engine.Family{Name: "string", ACL: engine.CatString}

// Register adds the commands.
func Register(e *engine.Engine) {
	const (
		read  = engine.ReadOnly | engine.Fast
		write = engine.Write | engine.Grows
		quick = write | engine.Fast
	)
	var (
		key       = engine.FirstKey
		updated   = key.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate)
		replaced  = key.With(engine.KeyOW | engine.KeyUpdate)
		keyValues = engine.Keys{First: 1, Last: -1, Step: 2}
	)
	e.Register(family,
		&engine.Command{Name: "get", Arity: 2, Flags: read | engine.Bulky, Keys: key, Run: get,
			Syntax: "key", Summary: "Returns a string."},
		&engine.Command{Name: "mget", Arity: -2, Flags: read | engine.Bulky, Class: engine.EachKeyArray, Keys: engine.AllKeys, Run: mget,
			Syntax: "key [key ...]", Summary: "Returns several strings, with a null for each key that holds none."},
		&engine.Command{Name: "getdel", Arity: 2, Flags: engine.Write | engine.Fast, Keys: key.With(engine.KeyRW | engine.KeyAccess | engine.KeyDelete), Run: getdel,
			Syntax: "key", Summary: "Returns a string and deletes it."},
		&engine.Command{Name: "getex", Arity: -2, Flags: engine.Write | engine.Fast | engine.Bulky, Keys: updated, Run: getex,
			Syntax: "key [EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms | PERSIST]", Summary: "Returns a string and changes its expiry."},
		&engine.Command{Name: "strlen", Arity: 2, Flags: read, Keys: key.With(engine.KeyRO), Run: strlen,
			Syntax: "key", Summary: "Returns the length of a string."},
		&engine.Command{Name: "getrange", Arity: 4, Flags: engine.ReadOnly, Keys: key, Run: getrange,
			Syntax: "key start end", Summary: "Returns part of a string."},
		&engine.Command{Name: "substr", Arity: 4, Flags: engine.ReadOnly, Keys: key, Run: getrange,
			Syntax: "key start end", Summary: "The older name of GETRANGE."},
		&engine.Command{Name: "lcs", Arity: -3, Flags: engine.ReadOnly, Keys: engine.TwoKeys, Run: lcs,
			Syntax: "key key [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]", Summary: "Finds the longest common subsequence of two strings."},

		&engine.Command{Name: "set", Arity: -3, Flags: write | engine.Brief, Keys: updated, Event: "set", Run: set,
			Syntax:  "key value [NX | XX | IFEQ old] [GET] [EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms | KEEPTTL]",
			Summary: "Stores a string, replacing any value."},
		&engine.Command{Name: "delifeq", Arity: 3, Flags: engine.Write | engine.Fast, Keys: key.With(engine.KeyRW | engine.KeyAccess | engine.KeyDelete), Run: delifeq,
			Syntax: "key value", Summary: "Deletes a string if it has the value."},
		&engine.Command{Name: "setnx", Arity: 3, Flags: quick, Keys: key.With(engine.KeyOW | engine.KeyInsert), Event: "set", Run: msetnx,
			Syntax: "key value", Summary: "Stores a string if the key is missing."},
		&engine.Command{Name: "setex", Arity: 4, Flags: write | engine.Brief, Keys: replaced, Event: "set", Run: setExpiring(inSeconds),
			Syntax: "key seconds value", Summary: "Stores a string that expires after some seconds."},
		&engine.Command{Name: "psetex", Arity: 4, Flags: write | engine.Brief, Keys: replaced, Event: "set", Run: setExpiring(inMillis),
			Syntax: "key ms value", Summary: "Stores a string that expires after some milliseconds."},
		&engine.Command{Name: "getset", Arity: 3, Flags: quick, Keys: updated, Event: "set", Run: getset,
			Syntax: "key value", Summary: "Stores a string and returns the one before."},
		&engine.Command{Name: "mset", Arity: -3, Flags: write | engine.Brief, Class: engine.EachKeyOK, Keys: keyValues.With(engine.KeyOW | engine.KeyUpdate), Event: "set", Run: mset,
			Syntax: "key value [key value ...]", Summary: "Stores several strings as one step."},
		&engine.Command{Name: "msetnx", Arity: -3, Flags: write, Keys: keyValues.With(engine.KeyOW | engine.KeyInsert), Run: msetnx,
			Syntax: "key value [key value ...]", Summary: "Stores several strings if all of the keys are missing."},
		&engine.Command{Name: "append", Arity: 3, Flags: quick, Keys: key.With(engine.KeyRW | engine.KeyInsert), Event: "append", Run: appendTo,
			Syntax: "key value", Summary: "Adds to the end of a string."},
		&engine.Command{Name: "setrange", Arity: 4, Flags: write | engine.Expands, Keys: key.With(engine.KeyRW | engine.KeyUpdate), Event: "setrange", Run: setrange,
			Syntax: "key offset value", Summary: "Overwrites part of a string, padding it with zero bytes if need be."},

		&engine.Command{Name: "incr", Arity: 2, Flags: quick, Keys: updated, Event: "incrby", Run: incr,
			Syntax: "key", Summary: "Adds one to an integer."},
		&engine.Command{Name: "decr", Arity: 2, Flags: quick, Keys: updated, Event: "incrby", Run: decr,
			Syntax: "key", Summary: "Takes one from an integer."},
		&engine.Command{Name: "incrby", Arity: 3, Flags: quick, Keys: updated, Event: "incrby", Run: incrby,
			Syntax: "key increment", Summary: "Adds to an integer."},
		&engine.Command{Name: "decrby", Arity: 3, Flags: quick, Keys: updated, Event: "incrby", Run: decrby,
			Syntax: "key decrement", Summary: "Takes from an integer."},
		&engine.Command{Name: "incrbyfloat", Arity: 3, Flags: quick, Keys: updated, Event: "incrbyfloat", Run: incrbyfloat,
			Syntax: "key increment", Summary: "Adds to a decimal number."},
	)
}
