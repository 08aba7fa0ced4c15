package shard

import (
	"iter"

	"github.com/darterdb/darter/shard/frozen"
)

// FreezeElementDeadlines is for a large value of [IndexedElements]. It lists the pieces of the index, and returns the
// elements that have a deadline now, in no order. Another goroutine may read them, once, after all earlier pieces.
func (c *Cell) FreezeElementDeadlines(pieces *frozen.Value) iter.Seq2[[]byte, int64] {
	if t := c.timetable(); t != nil {
		return t.index.Freeze(pieces)
	}
	return func(func([]byte, int64) bool) {}
}
