// Package arrays has the array type's descriptor, its codec and its commands.
// Each write gives the same result anywhere, so its effect is the command as it was sent.
package arrays

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/array"
)

// Register adds the commands.
func Register(table *command.Table) {
	const (
		reads   = command.ReadOnly
		fetches = command.ReadOnly | command.Fast | command.Bulky
		stores  = command.Write | command.Grows
	)
	var (
		key     = command.FirstKey
		updated = key.With(command.KeyRW | command.KeyUpdate)
		trimmed = key.With(command.KeyRW | command.KeyDelete)
	)
	table.Register(command.Family{Name: "array", ACL: category},
		&command.Row{Name: "arget", Arity: 3, Flags: fetches, Keys: key, Run: arget,
			Syntax: "key index", Summary: "Returns the value at an index."},
		&command.Row{Name: "armget", Arity: -3, Flags: fetches, Keys: key, Run: armget,
			Syntax: "key index [index ...]", Summary: "Returns the values at several indexes."},
		&command.Row{Name: "argetrange", Arity: 4, Flags: reads, Keys: key, Run: argetrange,
			Syntax: "key start end", Summary: "Returns what each index in a range holds, with nulls for those that are unset."},
		&command.Row{Name: "arscan", Arity: -4, Flags: reads, Keys: key, Run: arscan,
			Syntax: "key start end [LIMIT limit]", Summary: "Returns the elements in a range, each with its index."},
		&command.Row{Name: "arlen", Arity: 2, Flags: reads | command.Fast, Keys: key, Run: arlen,
			Syntax: "key", Summary: "Returns one more than the highest index that is set."},
		&command.Row{Name: "arcount", Arity: 2, Flags: reads | command.Fast, Keys: key, Run: arcount,
			Syntax: "key", Summary: "Counts the elements of an array."},
		&command.Row{Name: "arinfo", Arity: -2, Flags: reads, Keys: key, Run: declareSlicing(table.Config).arinfo,
			Syntax: "key [FULL]", Summary: "Describes an array, and how its elements are spread over the indexes."},
		&command.Row{Name: "arop", Arity: -5, Flags: reads, Keys: key, Run: arop,
			Syntax: "key start end <SUM | MIN | MAX | AND | OR | XOR | MATCH value | USED>", Summary: "Reduces the elements in a range to one number."},
		&command.Row{Name: "argrep", Arity: -6, Flags: reads, Keys: key, Run: argrep,
			Syntax: "key start end <EXACT string | MATCH string | GLOB pattern | RE pattern> [<EXACT string | MATCH string | GLOB pattern | RE pattern> ...] " +
				"[AND | OR] [LIMIT limit] [WITHVALUES] [NOCASE]",
			Summary: "Finds the elements in a range whose values pass some tests."},

		&command.Row{Name: "arset", Arity: -4, Flags: stores | command.Fast, Keys: updated, Event: "arset", Run: arset,
			Syntax: "key index value [value ...]", Summary: "Stores values at adjacent indexes."},
		&command.Row{Name: "armset", Arity: -4, Flags: stores | command.Fast, Keys: updated, Event: "armset", Run: armset,
			Syntax: "key index value [index value ...]", Summary: "Stores values, each at its own index."},
		&command.Row{Name: "ardel", Arity: -3, Flags: command.Write | command.Fast, Keys: trimmed, Event: "ardel", Run: ardel,
			Syntax: "key index [index ...]", Summary: "Unsets indexes, and moves no other element."},
		&command.Row{Name: "ardelrange", Arity: -4, Flags: command.Write, Keys: trimmed, Event: "ardelrange", Run: ardelrange,
			Syntax: "key start end [start end ...]", Summary: "Unsets every index in some ranges."},

		&command.Row{Name: "arinsert", Arity: -3, Flags: stores | command.Fast, Keys: updated, Event: "arinsert", Run: arinsert,
			Syntax: "key value [value ...]", Summary: "Stores values at the array's cursor, and moves it on."},
		&command.Row{Name: "arring", Arity: -4, Flags: stores, Keys: updated, Event: "arring", Run: arring,
			Syntax: "key size value [value ...]", Summary: "Is ARINSERT with a cursor that wraps around, so the newest values replace the oldest."},
		&command.Row{Name: "arseek", Arity: 3, Flags: command.Write | command.Fast, Keys: updated, Event: "arseek", Run: arseek,
			Syntax: "key index", Summary: "Moves the array's cursor."},
		&command.Row{Name: "arnext", Arity: 2, Flags: reads | command.Fast, Keys: key, Run: arnext,
			Syntax: "key", Summary: "Returns the array's cursor."},
		&command.Row{Name: "arlastitems", Arity: -3, Flags: reads, Keys: key, Run: arlastitems,
			Syntax: "key count [REV]", Summary: "Returns what the indexes just before the array's cursor hold."},
	)
}

// read opens the command's key.
func read(c *command.Call) (array.Array, error) {
	cell, err := c.Read(c.Args[1], kind)
	if err != nil {
		return array.Array{}, err
	}
	return array.Of(cell), nil
}

// edit opens the command's key for writing.
func edit(c *command.Call) (array.Array, error) {
	cell, err := c.Edit(c.Args[1], kind)
	if err != nil {
		return array.Array{}, err
	}
	return array.Of(cell), nil
}

// editOrCreate is edit for a command that makes the array if it is missing.
func editOrCreate(c *command.Call) (array.Array, error) {
	if err := c.MayUse(shard.Arrays); err != nil {
		return array.Array{}, err
	}
	return edit(c)
}
