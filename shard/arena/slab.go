package arena

import "math/bits"

const (
	fineBytes    = 256 // up to here, classes are 8 bytes apart
	fineLog2     = 8
	stepsLog2    = 3 // above it, there are eight classes to each doubling
	maxSlabBlock = 32 << 10
	classCount   = fineBytes/8 + (15-fineLog2)<<stepsLog2 + 1
)

type slabID int32

type slab struct {
	start      Ref
	free       Ref   // head of the freed blocks, each of which holds the next one's Ref
	carved     int32 // blocks ever handed out; those after them are untouched
	used       int32
	capacity   int32
	prev, next slabID
}

// slabList holds the slabs of a class that have room. Blocks come from its head.
type slabList struct{ head, tail slabID }

// classOf returns the class of a size that Fit returned.
func classOf(size int) int {
	if size <= fineBytes {
		return size >> 3
	}
	log := bits.Len(uint(size-1)) - 1
	return fineBytes/8 + (log-fineLog2)<<stepsLog2 + (size-1<<log)>>(log-stepsLog2)
}

// slabPages keeps the unusable tail of a slab small beside the slab.
func slabPages(size int) int {
	if size <= 2<<10 {
		return 8
	}
	return (16*size + PageBytes - 1) / PageBytes
}

func (a *Arena) allocBlock(size int) Ref {
	list := &a.partial[classOf(size)]
	if list.head == 0 {
		a.link(list, a.newSlab(size))
	}
	s := &a.slabs[list.head]
	ref := s.free
	if ref != 0 {
		s.free = *(*Ref)(a.Pointer(ref))
	} else {
		ref = s.start + Ref(int(s.carved)*size>>unitShift)
		s.carved++
	}
	if s.used++; s.used == s.capacity {
		a.unlink(list, list.head)
	}
	a.stats.Slack -= int64(size)
	return ref
}

func (a *Arena) freeBlock(ref Ref, size int) {
	id := a.chunks[ref.chunk()].slabOf[ref.page()]
	s, list := &a.slabs[id], &a.partial[classOf(size)]
	*(*Ref)(a.Pointer(ref)) = s.free
	s.free = ref
	a.stats.Slack += int64(size)
	if s.used == s.capacity {
		a.link(list, id)
	}
	if s.used--; s.used == 0 {
		a.unlink(list, id)
		a.freeRun(s.start, slabPages(size))
		a.stats.Slack -= int64(slabPages(size) * PageBytes)
		s.next, a.freeSlab = a.freeSlab, id
	}
}

func (a *Arena) newSlab(size int) slabID {
	pages := slabPages(size)
	start := a.allocRun(pages)
	id := a.freeSlab
	if id != 0 {
		a.freeSlab = a.slabs[id].next
	} else {
		id = slabID(len(a.slabs))
		a.slabs = append(a.slabs, slab{})
	}
	a.slabs[id] = slab{start: start, capacity: int32(pages * PageBytes / size)}
	for i := range pages {
		a.chunks[start.chunk()].slabOf[start.page()+i] = id
	}
	a.stats.Slack += int64(pages * PageBytes)
	return id
}

// Sparse reports whether reallocating the block would help to empty a slab.
// Moving every such block, in any order, leaves the slabs nearly full.
func (a *Arena) Sparse(ref Ref, size int) bool {
	if size = Fit(size); size > maxSlabBlock {
		return false
	}
	id := a.chunks[ref.chunk()].slabOf[ref.page()]
	s := &a.slabs[id]
	return s.used*16 < s.capacity*15 && id != a.partial[classOf(size)].head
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
