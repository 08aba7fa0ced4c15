//go:build !purego

package table

import (
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
)

// The assembly reads these through go_asm.h.
//
//nolint:unused // The linter does not read assembly.
const (
	refOffsetBits = arena.OffsetBits
	refUnitShift  = arena.UnitShift
)

func prefetchBuckets(t *Table, keys Hashes) { askForBuckets(&t.routes[0], t.shift, keys) }
func prefetchRecords(t *Table, keys Hashes) {
	askForRecords(&t.routes[0], t.shift, keys, t.arena.Bases())
}

//go:noescape
func askForBuckets(routes *route, shift uint8, keys Hashes)

//go:noescape
func askForRecords(routes *route, shift uint8, keys Hashes, bases *unsafe.Pointer)
