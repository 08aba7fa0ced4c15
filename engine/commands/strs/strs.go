// Package strs has the string commands.
package strs

import "github.com/darterdb/darter/engine/command"

var family = command.Family{Name: "string", ACL: command.CatString}

// Register adds the commands.
func Register(table *command.Table) {
	const (
		read  = command.ReadOnly | command.Fast
		write = command.Write | command.Grows
		quick = write | command.Fast

		comparison = "IFEQ value | IFNE value | IFDEQ digest | IFDNE digest"
		expiry     = "EX seconds | PX ms | EXAT unix-seconds | PXAT unix-ms"
	)
	var (
		key       = command.FirstKey
		updated   = key.With(command.KeyRW | command.KeyAccess | command.KeyUpdate)
		replaced  = key.With(command.KeyOW | command.KeyUpdate)
		keyValues = command.Keys{First: 1, Last: -1, Step: 2}

		countedPairs = command.Keys{Find: findCountedPairs}.With(command.KeyOW | command.KeyUpdate).
				Described(command.KeySpec{Use: command.KeyOW | command.KeyUpdate, Index: 1, Counted: true, Step: 2})
	)
	table.Register(family,
		&command.Row{Name: "get", Arity: 2, Flags: read | command.Bulky, Keys: key, Run: get,
			Syntax: "key", Summary: "Returns a string."},
		&command.Row{Name: "mget", Arity: -2, Flags: read | command.Bulky, Class: command.EachKeyArray, Keys: command.AllKeys, Run: mget,
			Tips:   command.ToMultiShard,
			Syntax: "key [key ...]", Summary: "Returns several strings, with a null for each key that holds none."},
		&command.Row{Name: "getdel", Arity: 2, Flags: command.Write | command.Fast, Keys: key.With(command.KeyRW | command.KeyAccess | command.KeyDelete), Run: getdel,
			Syntax: "key", Summary: "Returns a string and deletes it."},
		&command.Row{Name: "getex", Arity: -2, Flags: command.Write | command.Fast | command.Bulky | command.KeepsValue, Keys: updated, Run: getex,
			Syntax: "key [" + expiry + " | PERSIST]", Summary: "Returns a string and changes its expiry."},
		&command.Row{Name: "strlen", Arity: 2, Flags: read, Keys: key.With(command.KeyRO), Run: strlen,
			Syntax: "key", Summary: "Returns the length of a string."},
		&command.Row{Name: "digest", Arity: 2, Flags: read | command.Bulky, Keys: key, Run: digest,
			Syntax: "key", Summary: "Returns the XXH3 hash of a string, for IFDEQ and IFDNE."},
		&command.Row{Name: "getrange", Arity: 4, Flags: command.ReadOnly, Keys: key, Run: getrange,
			Syntax: "key start end", Summary: "Returns part of a string."},
		&command.Row{Name: "substr", Arity: 4, Flags: command.ReadOnly, Keys: key, Run: getrange,
			Syntax: "key start end", Summary: "The older name of GETRANGE."},
		&command.Row{Name: "lcs", Arity: -3, Flags: command.ReadOnly, Keys: command.TwoKeys, Run: lcs,
			Syntax: "key key [LEN] [IDX] [MINMATCHLEN length] [WITHMATCHLEN]", Summary: "Finds the longest common subsequence of two strings."},

		&command.Row{Name: "set", Arity: -3, Flags: write | command.Brief, Event: "set", Run: set,
			Keys:    updated.Unless(3, []string{"get", "ifeq", "ifne", "ifdeq", "ifdne"}, command.KeyOW|command.KeyUpdate),
			Syntax:  "key value [NX | XX | " + comparison + "] [GET] [" + expiry + " | KEEPTTL]",
			Summary: "Stores a string, replacing any value."},
		&command.Row{Name: "delifeq", Arity: 3, Flags: command.Write | command.Fast, Keys: key.With(command.KeyRW | command.KeyAccess | command.KeyDelete), Run: delifeq,
			Syntax: "key value", Summary: "Deletes a string if it has the value."},
		&command.Row{Name: "delex", Arity: -2, Flags: command.Write | command.Fast | command.Bulky, Run: delex,
			Keys:   key.With(command.KeyRW|command.KeyAccess|command.KeyDelete).Unless(2, []string{"ifeq", "ifne", "ifdeq", "ifdne"}, command.KeyRM|command.KeyDelete),
			Syntax: "key [" + comparison + "]", Summary: "Deletes a key, or a string that passes a comparison."},
		&command.Row{Name: "setnx", Arity: 3, Flags: quick, Keys: key.With(command.KeyOW | command.KeyInsert), Event: "set", Run: msetnx,
			Syntax: "key value", Summary: "Stores a string if the key is missing."},
		&command.Row{Name: "setex", Arity: 4, Flags: write | command.Brief, Keys: replaced, Event: "set", Run: setExpiring(inSeconds),
			Syntax: "key seconds value", Summary: "Stores a string that expires after some seconds."},
		&command.Row{Name: "psetex", Arity: 4, Flags: write | command.Brief, Keys: replaced, Event: "set", Run: setExpiring(inMillis),
			Syntax: "key ms value", Summary: "Stores a string that expires after some milliseconds."},
		&command.Row{Name: "getset", Arity: 3, Flags: quick, Keys: updated, Event: "set", Run: getset,
			Syntax: "key value", Summary: "Stores a string and returns the one before."},
		&command.Row{Name: "mset", Arity: -3, Flags: write | command.Brief, Class: command.EachKeyOK, Keys: keyValues.With(command.KeyOW | command.KeyUpdate), Event: "set", Run: mset,
			Tips:   command.ToMultiShard | command.JoinAllSucceeded,
			Syntax: "key value [key value ...]", Summary: "Stores several strings as one step."},
		&command.Row{Name: "msetnx", Arity: -3, Flags: write, Keys: keyValues.With(command.KeyOW | command.KeyInsert), Run: msetnx,
			Syntax: "key value [key value ...]", Summary: "Stores several strings if all of the keys are missing."},
		&command.Row{Name: "msetex", Arity: -4, Flags: write, Keys: countedPairs, Run: msetex,
			Tips:   command.ToMultiShard | command.JoinAllSucceeded,
			Syntax: "numkeys key value [key value ...] [NX | XX] [" + expiry + " | KEEPTTL]", Summary: "Stores several strings with one expiry, as one step."},
		&command.Row{Name: "append", Arity: 3, Flags: quick, Keys: key.With(command.KeyRW | command.KeyInsert), Event: "append", Run: appendTo,
			Syntax: "key value", Summary: "Adds to the end of a string."},
		&command.Row{Name: "setrange", Arity: 4, Flags: write | command.Expands, Keys: key.With(command.KeyRW | command.KeyUpdate), Event: "setrange", Run: setrange,
			Syntax: "key offset value", Summary: "Overwrites part of a string, padding it with zero bytes if need be."},

		&command.Row{Name: "incr", Arity: 2, Flags: quick, Keys: updated, Event: "incrby", Run: incr,
			Syntax: "key", Summary: "Adds one to an integer."},
		&command.Row{Name: "decr", Arity: 2, Flags: quick, Keys: updated, Event: "incrby", Run: decr,
			Syntax: "key", Summary: "Takes one from an integer."},
		&command.Row{Name: "incrby", Arity: 3, Flags: quick, Keys: updated, Event: "incrby", Run: incrby,
			Syntax: "key increment", Summary: "Adds to an integer."},
		&command.Row{Name: "decrby", Arity: 3, Flags: quick, Keys: updated, Event: "incrby", Run: decrby,
			Syntax: "key decrement", Summary: "Takes from an integer."},
		&command.Row{Name: "incrbyfloat", Arity: 3, Flags: quick, Keys: updated, Event: "incrbyfloat", Run: incrbyfloat,
			Syntax: "key increment", Summary: "Adds to a decimal number."},
		&command.Row{Name: "increx", Arity: -2, Flags: quick, Keys: updated, Run: increx,
			Syntax:  "key [BYFLOAT increment | BYINT increment] [SATURATE] [LBOUND lower] [UBOUND upper] [" + expiry + " | PERSIST] [ENX]",
			Summary: "Adds to a number within bounds, and changes its expiry."},
	)
}
