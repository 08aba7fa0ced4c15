package array

import (
	"iter"

	"github.com/darterdb/darter/shard/frozen"
)

// Freeze lists the pages of a large array, and returns its elements as they are now. Another goroutine may read them, once.
// A frozen page is never written to: its first change moves it to another buffer.
func (a *Array) Freeze(pieces *frozen.Value) iter.Seq2[uint64, []byte] {
	l, pages := a.large, 0
	for _, group := range l.groups {
		pages += len(group)
	}
	l.frozen = pieces
	pieces.Expect(pages)
	for p := range l.pages {
		p.piece = pieces.Add(p.run)
	}
	return func(yield func(uint64, []byte) bool) {
		for entries, found := pieces.Next(); found; entries, found = pieces.Next() {
			if !run(entries).ascend(0, MaxIndex, yield) {
				return
			}
		}
	}
}
