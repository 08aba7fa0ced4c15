package dict

import (
	"slices"

	"github.com/darterdb/darter/shard/frozen"
)

// Frozen is a dictionary as it was at one moment. Another goroutine may read it.
type Frozen struct {
	pieces *frozen.Value
	count  int
}

// Freeze lists the pages in a value that has no pieces yet.
func (d *Dict) Freeze(pieces *frozen.Value) Frozen {
	p := &d.pages
	p.frozen = pieces
	pieces.Expect(len(p.table))
	for i := range p.table {
		p.table[i].piece = pieces.Add(p.table[i].records)
	}
	return Frozen{pieces, len(p.table)}
}

// Peek yields the entries, and keeps them to be read again.
func (f Frozen) Peek(yield func(Entry) bool) {
	for i := range f.count {
		records, found := f.pieces.Peek(frozen.Piece(i + 1))
		if !found || !eachEntry(records, yield) {
			return
		}
	}
}

// Drain yields the entries for the last time.
func (f Frozen) Drain(yield func(Entry) bool) {
	for {
		records, found := f.pieces.Next()
		if !found || !eachEntry(records, yield) {
			return
		}
	}
}

// thaw must come before a write to a frozen page.
func (p *pages) thaw(pg *page) {
	if len(pg.records) > frozen.MaxChangeable {
		pg.records = slices.Clone(pg.records)
		p.frozen.Keep(&pg.piece)
	} else {
		p.frozen.Preserve(&pg.piece)
	}
}
