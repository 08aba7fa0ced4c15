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
	// remnant is the slab that Shorten made, if there is one.
	remnant slabID
}

func (s *slab) block(i int) Ref { return s.start + Ref(i*int(s.size)>>UnitShift) }

func (a *Arena) allocBlock(size int) Ref {
	list := &a.partial[classOf(size)]
	if list.head == 0 {
		pages := slabPages(size, list.pages)
		a.addSlab(list, size, a.allocRun(pages), pages)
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
		if list.remnant == id {
			list.remnant = 0
		}
		a.freeRun(s.start, int(s.pages))
		a.stats.Slack -= int64(s.pages) * PageBytes
		s.next, a.freeSlab = a.freeSlab, id
	}
}

// addSlab makes a run the last slab of a class.
func (a *Arena) addSlab(list *slabList, size int, start Ref, pages int) slabID {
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
	a.link(list, id)
	list.free += capacity
	list.pages += pages
	a.stats.Slack += int64(pages * PageBytes)
	return id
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
