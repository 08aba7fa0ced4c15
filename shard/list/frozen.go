package list

import (
	"iter"

	"github.com/darterdb/darter/shard/frozen"
)

// Freeze lists the pages of a large list, and returns its elements as they are now. Another goroutine may read them, once.
func (l List) Freeze(pieces *frozen.Value) iter.Seq[[]byte] {
	c := chainOf(l.cell)
	c.frozen = pieces
	pieces.Expect(min(c.count, c.held/c.pageLimit()*3/2))
	for p := c.ends[Head]; p != nil; p = p.toward[Tail] {
		p.piece = pieces.Add(p.entries())
	}
	return func(yield func([]byte) bool) {
		for entries, found := pieces.Next(); found; entries, found = pieces.Next() {
			for r := (run{buf: entries, tail: len(entries)}); r.used() > 0; {
				if !yield(r.take(Head)) {
					return
				}
			}
		}
	}
}

// thaw must come before a write to a page's buffer.
func (c *chain) thaw(p *page) {
	if p.piece == 0 {
		return
	}
	if len(p.buf) > frozen.MaxChangeable {
		c.resize(p, len(p.buf))
	} else {
		c.frozen.Preserve(&p.piece)
	}
}
