package arena

import "unsafe"

// Ref names a block. The zero Ref names none.
type Ref uint64

const (
	// PageBytes is the size and the alignment of a page.
	PageBytes = 8 << 10

	// A Ref is the number of a chunk, above an offset of OffsetBits. The offset counts units of 1<<UnitShift bytes.
	UnitShift     = 1
	OffsetBits    = 24
	chunkBytes    = 1 << (OffsetBits + UnitShift)
	pagesPerChunk = chunkBytes / PageBytes
	maxChunks     = 1 << (40 - OffsetBits)

	// MaxRunBytes is the size of the largest block that has no mapping of its own.
	MaxRunBytes = 8 << 20
)

func makeRef(chunk, offset int) Ref { return Ref(chunk)<<OffsetBits | Ref(offset>>UnitShift) }
func (r Ref) chunk() int            { return int(r >> OffsetBits) }
func (r Ref) offset() int           { return int(r&(1<<OffsetBits-1)) << UnitShift }
func (r Ref) page() int             { return r.offset() / PageBytes }

// Stats is an arena's use of memory, in bytes.
type Stats struct {
	Used  int64 // in blocks that are allocated
	Slack int64 // in the unused blocks of slabs; compaction wins it back
	Idle  int64 // in free pages that are still resident; Trim wins it back
}

// Arena allocates blocks. Use New to make one.
type Arena struct {
	bases    []unsafe.Pointer // by chunk; apart from chunks so that Pointer reads one dense array
	chunks   []*chunk
	retired  [][]byte // mappings that Unmap has yet to drop
	slabs    []slab
	freeSlab slabID
	partial  [classCount]slabList
	stats    Stats
	tail     tail
	bind     func(mem []byte)
}

// New returns an empty arena. If bind is not nil, it sees each new mapping
// before the mapping is touched, to bind it to a NUMA node.
func New(bind func(mem []byte)) *Arena {
	// Chunk 0 and slab 0 are never used, so that zero can mean none.
	return &Arena{bases: make([]unsafe.Pointer, 1), chunks: make([]*chunk, 1), slabs: make([]slab, 1), bind: bind}
}

// Alloc returns a block of at least size bytes, with undefined contents. If the
// system has no memory to give, it panics with an *Exhausted and changes nothing.
func (a *Arena) Alloc(size int) Ref {
	var ref Ref
	size = Fit(size)
	switch {
	case size <= maxSlabBlock:
		ref = a.allocBlock(size)
	case size <= MaxRunBytes:
		ref = a.allocRun(size / PageBytes)
	default:
		ref = makeRef(a.mapChunk(size), 0)
	}
	a.stats.Used += int64(size)
	return ref
}

// Free releases a block that was allocated with a size of the same Fit, or that Suits has allowed.
// The block stays mapped until Unmap, so a slice into it is stale but cannot fault.
func (a *Arena) Free(ref Ref, size int) {
	if size <= maxSlabBlock {
		a.freeBlock(ref)
		return
	}
	size = Fit(size)
	if size <= MaxRunBytes {
		a.freeRun(ref, size/PageBytes)
	} else {
		a.retire(ref.chunk())
	}
	a.stats.Used -= int64(size)
}

// Suits reports whether a block may stay when its contents change from one size to another of a different
// Fit. Up to a 16th of it may go unused, so that contents that shrink and grow by turns are not moved each time.
func (a *Arena) Suits(ref Ref, from, to int) bool {
	if from > maxSlabBlock {
		return false
	}
	size := int(a.slabs[a.slabOf(ref)].size)
	return size-size/16 <= to && to <= size
}

// AllocPage returns one aligned page, with undefined contents.
func (a *Arena) AllocPage() Ref {
	ref := a.allocRun(1)
	a.stats.Used += PageBytes
	return ref
}

// FreePage releases a page from AllocPage.
func (a *Arena) FreePage(ref Ref) {
	a.freeRun(ref, 1)
	a.stats.Used -= PageBytes
}

// Pointer returns the address of a block.
func (a *Arena) Pointer(ref Ref) unsafe.Pointer {
	return unsafe.Add(a.bases[ref.chunk()], ref.offset())
}

// Bases returns the first of the chunks' addresses, for assembly that does what Pointer does.
func (a *Arena) Bases() *unsafe.Pointer { return &a.bases[0] }

// Stats returns the arena's use of memory.
func (a *Arena) Stats() Stats { return a.stats }

// Reset frees every block at once. As with Free, the memory goes at Unmap.
func (a *Arena) Reset() {
	for i, c := range a.chunks {
		if c != nil {
			a.retire(i)
		}
	}
	retired := a.retired
	*a = *New(a.bind)
	a.retired = retired
}
