// Package bitmaps has the commands that treat a string as an array of bits.
package bitmaps

import "github.com/darterdb/darter/engine"

var family = engine.Family{Name: "bitmap", ACL: engine.CatBitmap}

// Register adds the commands.
func Register(e *engine.Engine) {
	const (
		read  = engine.ReadOnly | engine.Fast
		write = engine.Write | engine.Grows
	)
	var (
		key      = engine.FirstKey
		updated  = key.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate)
		operands = engine.Keys{First: 2, Last: -1, Step: 1}.With(engine.KeyOW|engine.KeyUpdate, engine.KeyRO|engine.KeyAccess)
	)
	e.Register(family,
		&engine.Command{Name: "getbit", Arity: 3, Flags: read, Keys: key, Run: getbit,
			Syntax: "key offset", Summary: "Returns one bit of a string."},
		&engine.Command{Name: "setbit", Arity: 4, Flags: write | engine.Brief | engine.Expands, Keys: updated, Event: "setbit", Run: setbit,
			Syntax: "key offset bit", Summary: "Sets one bit of a string, and returns the bit before."},
		&engine.Command{Name: "bitcount", Arity: -2, Flags: engine.ReadOnly, Keys: key, Run: bitcount,
			Syntax: "key [start end [BYTE | BIT]]", Summary: "Counts the ones in a string."},
		&engine.Command{Name: "bitpos", Arity: -3, Flags: engine.ReadOnly, Keys: key, Run: bitpos,
			Syntax: "key bit [start [end [BYTE | BIT]]]", Summary: "Finds the first one or zero in a string."},
		&engine.Command{Name: "bitop", Arity: -4, Flags: write | engine.Expands, Keys: operands, Event: "set", Run: bitop,
			Syntax: "<AND | OR | XOR | NOT> destination key [key ...]", Summary: "Combines strings bit by bit, and stores the result."},
		&engine.Command{Name: "bitfield", Arity: -2, Flags: write | engine.Brief | engine.Expands, Keys: updated, Run: bitfield,
			Syntax:  "key [GET type offset | SET type offset value | INCRBY type offset increment | OVERFLOW <WRAP | SAT | FAIL> ...]",
			Summary: "Reads and changes integers of any width inside a string."},
		&engine.Command{Name: "bitfield_ro", Arity: -2, Flags: read, Keys: key, Run: bitfield,
			Syntax: "key [GET type offset ...]", Summary: "Reads integers of any width inside a string."},
	)
}
