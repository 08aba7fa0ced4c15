package zset

import (
	"bytes"
	"iter"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

// Freeze lists the pages of a large set, and returns its members and scores as they are
// now, in no order. Another goroutine may read them, once, and before any later pieces.
func (z ZSet) Freeze(pieces *frozen.Value) iter.Seq2[[]byte, float64] {
	return z.large().store.freeze(pieces)
}

// freeze makes a piece of each page. A huge page is too large to be copied when its score
// changes, so it makes two: a copy of the head, and then the member, which never changes.
func (s *store) freeze(pieces *frozen.Value) iter.Seq2[[]byte, float64] {
	s.frozen = pieces
	pieces.Expect(len(s.pages))
	headCounts := make([]uint16, 0, len(s.pages))
	for i := range s.pages {
		p := &s.pages[i]
		switch {
		case p.live == 0:
			p.piece = 0
			continue
		case p.huge():
			pieces.Add(bytes.Clone(p.bytes[:headBytes]))
			p.piece = pieces.Add(p.bytes[headBytes:])
		default:
			p.piece = pieces.Add(p.bytes)
		}
		headCounts = append(headCounts, p.heads)
	}
	return func(yield func([]byte, float64) bool) {
		for _, heads := range headCounts {
			if !readPage(pieces, int(heads), yield) {
				return
			}
		}
	}
}

// readPage yields the records of the next frozen page, and reports whether to go on.
func readPage(pieces *frozen.Value, heads int, yield func([]byte, float64) bool) bool {
	data, found := pieces.Next()
	if !found {
		return false
	}
	p := page{bytes: data}
	if len(data) == headBytes {
		score := p.score(0)
		entry, found := pieces.Next()
		if !found {
			return false
		}
		member, _ := packed.Next(entry, 0)
		return yield(member, score)
	}
	for i := range heads {
		if !p.dead(i) && !yield(p.member(i), p.score(i)) {
			return false
		}
	}
	return true
}

// writable returns a page whose bytes may be changed.
func (s *store) writable(number uint32) *page {
	p := &s.pages[number]
	if p.piece != 0 && !p.huge() {
		s.frozen.Preserve(&p.piece)
	}
	return p
}

// abandon must come before a store is replaced within its set.
func (s *store) abandon() {
	for i := range s.pages {
		s.frozen.Keep(&s.pages[i].piece)
	}
}
