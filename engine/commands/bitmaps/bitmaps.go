// Package bitmaps has the commands that treat a string as an array of bits.
package bitmaps

import "github.com/darterdb/darter/engine/command"

var family = command.Family{Name: "bitmap", ACL: command.CatBitmap}

// Register adds the commands.
func Register(table *command.Table) {
	const (
		read  = command.ReadOnly | command.Fast
		write = command.Write | command.Grows
	)
	var (
		key      = command.FirstKey
		updated  = key.With(command.KeyRW | command.KeyAccess | command.KeyUpdate)
		operands = command.Keys{First: 2, Last: -1, Step: 1}.With(command.KeyOW|command.KeyUpdate, command.KeyRO|command.KeyAccess)
	)
	table.Register(family,
		&command.Row{Name: "getbit", Arity: 3, Flags: read, Keys: key, Run: getbit,
			Syntax: "key offset", Summary: "Returns one bit of a string."},
		&command.Row{Name: "setbit", Arity: 4, Flags: write | command.Brief | command.Expands, Keys: updated, Event: "setbit", Run: setbit,
			Syntax: "key offset bit", Summary: "Sets one bit of a string, and returns the bit before."},
		&command.Row{Name: "bitcount", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: bitcount,
			Syntax: "key [start [end [BYTE | BIT]]]", Summary: "Counts the ones in a string."},
		&command.Row{Name: "bitpos", Arity: -3, Flags: command.ReadOnly, Keys: key, Run: bitpos,
			Syntax: "key bit [start [end [BYTE | BIT]]]", Summary: "Finds the first one or zero in a string."},
		&command.Row{Name: "bitop", Arity: -4, Flags: write | command.Expands, Keys: operands, Event: "set", Run: bitop,
			Syntax: "<AND | OR | XOR | NOT | DIFF | DIFF1 | ANDOR | ONE> destination key [key ...]", Summary: "Combines strings bit by bit, and stores the result."},
		&command.Row{Name: "bitfield", Arity: -2, Flags: write | command.Brief | command.Expands, Run: bitfield,
			Keys:    updated.Unless(2, []string{"set", "incrby"}, command.KeyRO|command.KeyAccess),
			Syntax:  "key [GET type offset | SET type offset value | INCRBY type offset increment | OVERFLOW <WRAP | SAT | FAIL> ...]",
			Summary: "Reads and changes integers of any width inside a string."},
		&command.Row{Name: "bitfield_ro", Arity: -2, Flags: read, Keys: key, Run: bitfield,
			Syntax: "key [GET type offset ...]", Summary: "Reads integers of any width inside a string."},
	)
}
