package arena

import (
	"math"
	"math/bits"
	"slices"
)

type slabID int32

type slab struct {
	start      Ref
	taken      []uint64 // a bit for each block, so that a free block is never read or written
	firstWord  int32    // no earlier word of taken has room
	used       int32
	capacity   int32
	pages      int32
	size       int32 // of a block
	prev, next slabID
}

// slabList holds the slabs of a class that have room. Blocks come from its head.
type slabList struct {
	head, tail slabID
	free       int // blocks
	pages      int // of all slabs of the class, even the full ones
}

func (s *slab) block(i int) Ref { return s.start + Ref(i*int(s.size)>>UnitShift) }

func (s *slab) isEmptierThan(other *slab) bool { return s.used*other.capacity < other.used*s.capacity }

func (a *Arena) allocBlock(size int) Ref {
	list := &a.partial[classOf(size)]
	if list.head == 0 {
		a.link(list, a.newSlab(list, size))
		list.free = int(a.slabs[list.head].capacity)
	}
	s := &a.slabs[list.head]
	for s.taken[s.firstWord] == math.MaxUint64 {
		s.firstWord++
	}
	bit := bits.TrailingZeros64(^s.taken[s.firstWord])
	s.taken[s.firstWord] |= 1 << bit
	ref := s.block(int(s.firstWord)*64 + bit)
	list.free--
	s.used++
	if s.used == s.capacity {
		a.unlink(list, list.head)
	}
	a.stats.Slack -= int64(size)
	return ref
}

func (a *Arena) slabOf(ref Ref) slabID { return a.chunks[ref.chunk()].slabOf[ref.page()] }

func (a *Arena) freeBlock(ref Ref) {
	id := a.slabOf(ref)
	s := &a.slabs[id]
	size := int(s.size)
	list := &a.partial[classOf(size)]
	i := uint32(ref-s.start) << UnitShift / uint32(size)
	s.taken[i/64] &^= 1 << (i % 64)
	s.firstWord = min(s.firstWord, int32(i/64))
	list.free++
	a.stats.Used -= int64(size)
	a.stats.Slack += int64(size)
	if s.used == s.capacity {
		a.link(list, id)
	}
	s.used--
	if s.used == 0 {
		a.unlink(list, id)
		list.free -= int(s.capacity)
		list.pages -= int(s.pages)
		a.freeRun(s.start, int(s.pages))
		a.stats.Slack -= int64(s.pages) * PageBytes
		s.next, a.freeSlab = a.freeSlab, id
	}
}

func (a *Arena) newSlab(list *slabList, size int) slabID {
	pages := slabPages(size, list.pages)
	start := a.allocRun(pages)
	list.pages += pages
	id := a.freeSlab
	if id != 0 {
		a.freeSlab = a.slabs[id].next
	} else {
		id = slabID(len(a.slabs))
		a.slabs = append(a.slabs, slab{})
	}
	capacity := pages * PageBytes / size
	words := (capacity + 63) / 64
	taken := slices.Grow(a.slabs[id].taken[:0], words)[:words] // a freed slab leaves all its bits clear
	a.slabs[id] = slab{start: start, taken: taken, capacity: int32(capacity), pages: int32(pages), size: int32(size)}
	for i := range pages {
		a.chunks[start.chunk()].slabOf[start.page()+i] = id
	}
	a.stats.Slack += int64(pages * PageBytes)
	return id
}

// sparseChoices is how many slabs Sparse chooses from.
const sparseChoices = 16

// Sparse appends the blocks of one slab that the rest of its class has room for,
// or none if there is no such slab. Reallocating them all frees the slab.
func (a *Arena) Sparse(refs []Ref) []Ref {
	var list *slabList
	most := 0
	for class := range a.partial {
		l := &a.partial[class]
		if l.free == 0 {
			continue
		}
		if s := &a.slabs[l.tail]; l.free >= int(s.capacity) && l.free*int(s.size) > most {
			list, most = l, l.free*int(s.size)
		}
	}
	if list == nil {
		return refs
	}
	best := list.tail
	for n, id := 0, best; n < sparseChoices && id != 0; n, id = n+1, a.slabs[id].prev {
		if s := &a.slabs[id]; list.free >= int(s.capacity) && s.isEmptierThan(&a.slabs[best]) {
			best = id
		}
	}
	// The slab goes to the tail of its list, so that new blocks come from the others first.
	a.unlink(list, best)
	a.link(list, best)
	s := &a.slabs[best]
	for i, word := range s.taken {
		for ; word != 0; word &= word - 1 {
			refs = append(refs, s.block(i*64+bits.TrailingZeros64(word)))
		}
	}
	return refs
}

func (a *Arena) link(list *slabList, id slabID) {
	a.slabs[id].prev, a.slabs[id].next = list.tail, 0
	if list.tail != 0 {
		a.slabs[list.tail].next = id
	} else {
		list.head = id
	}
	list.tail = id
}

func (a *Arena) unlink(list *slabList, id slabID) {
	prev, next := a.slabs[id].prev, a.slabs[id].next
	if prev != 0 {
		a.slabs[prev].next = next
	} else {
		list.head = next
	}
	if next != 0 {
		a.slabs[next].prev = prev
	} else {
		list.tail = prev
	}
}
