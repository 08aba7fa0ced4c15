package arena

const pagesPerHugePage = hugePageBytes / PageBytes

// tail is the rest of the huge page that was begun last. It is resident, although it was never used.
type tail struct {
	chunk *chunk
	// The huge page ends before this page.
	end     int
	trimmed bool
}

func (t *tail) hugePage() []byte { return t.chunk.mem[t.end*PageBytes-hugePageBytes : t.end*PageBytes] }

// reach notes that a chunk is used up to a page for the first time.
func (a *Arena) reach(c *chunk, page int) {
	c.reached = page
	t := &a.tail
	if t.chunk == c && page <= t.end {
		return
	}
	if t.trimmed && !t.chunk.holed {
		adviseHuge(t.hugePage(), true)
	}
	*t = tail{chunk: c, end: (page + pagesPerHugePage - 1) &^ (pagesPerHugePage - 1)}
}

// Tail returns how many bytes TrimTail may give back.
func (a *Arena) Tail() int64 {
	t := &a.tail
	if t.chunk == nil || t.trimmed {
		return 0
	}
	return int64(t.end-t.chunk.reached) * PageBytes
}

// TrimTail gives back the part of the last huge page that was never used. That
// one is in small pages until it is full, and the later ones are huge as before.
func (a *Arena) TrimTail() {
	if a.Tail() == 0 {
		return
	}
	t := &a.tail
	t.trimmed = true
	adviseHuge(t.hugePage(), false)
	release(t.chunk.mem, t.chunk.reached*PageBytes, t.end*PageBytes)
}
