package arena

import "math/bits"

// pageSet has a bit for each page of a chunk.
type pageSet [pagesPerChunk / 64]uint64

// next returns the first page at or after from whose bit is want, or pagesPerChunk.
func (s *pageSet) next(from int, want bool) int {
	for ; from < pagesPerChunk; from = from&^63 + 64 {
		word := s[from/64]
		if !want {
			word = ^word
		}
		word >>= from % 64
		if word != 0 {
			return from + bits.TrailingZeros64(word)
		}
	}
	return pagesPerChunk
}

// assign sets the bits of n pages to on, and returns how many of them changed.
func (s *pageSet) assign(from, n int, on bool) (changed int) {
	for n > 0 {
		span := min(n, 64-from%64)
		mask := ^uint64(0) >> (64 - span) << (from % 64)
		word := &s[from/64]
		before := *word
		*word &^= mask
		if on {
			*word |= mask
		}
		changed += bits.OnesCount64(before ^ *word)
		from += span
		n -= span
	}
	return changed
}

func (a *Arena) allocRun(pages int) Ref {
	if ref := a.allocMappedRun(pages); ref != 0 {
		return ref
	}
	i := a.mapChunk(chunkBytes)
	a.chunks[i].longest = pagesPerChunk
	a.chunks[i].slabOf = new([pagesPerChunk]slabID)
	return a.takeRun(i, 0, pages)
}

// allocMappedRun takes the lowest run that fits, which lets high chunks drain. It returns 0 if no chunk has one.
func (a *Arena) allocMappedRun(pages int) Ref {
	for i, c := range a.chunks {
		if c == nil || c.longest < pages {
			continue
		}
		for start := c.used.next(0, false); start < pagesPerChunk; {
			end := c.used.next(start, true)
			if end-start >= pages {
				return a.takeRun(i, start, pages)
			}
			start = c.used.next(end, false)
		}
		c.longest = pages - 1
	}
	return 0
}

func (a *Arena) takeRun(index, start, pages int) Ref {
	c := a.chunks[index]
	c.usedPages += c.used.assign(start, pages, true)
	a.stats.Idle -= int64(c.idle.assign(start, pages, false) * PageBytes)
	if start+pages > c.reached {
		a.reach(c, start+pages)
	}
	if c.holed && c.usedPages >= pagesPerChunk*31/32 {
		c.holed = false
		adviseHuge(c.mem, true)
	}
	return makeRef(index, start*PageBytes)
}

func (a *Arena) freeRun(ref Ref, pages int) {
	c := a.chunks[ref.chunk()]
	c.usedPages -= c.used.assign(ref.page(), pages, false)
	a.stats.Idle += int64(c.idle.assign(ref.page(), pages, true) * PageBytes)
	c.longest = pagesPerChunk - c.usedPages
}

// trimPages bounds the work of one call to Trim.
const trimPages = 256

// Trim gives some idle pages back to the system, from the highest chunk down.
// It reports whether there were any.
func (a *Arena) Trim() bool {
	for i := len(a.chunks) - 1; i > 0; i-- {
		c := a.chunks[i]
		if c == nil || c.idle.next(0, true) == pagesPerChunk {
			continue
		}
		if !c.holed {
			// If huge pages stayed on, the kernel would fill the holes again to make huge pages.
			c.holed = true
			adviseHuge(c.mem, false)
		}
		for budget, start := trimPages, c.idle.next(0, true); budget > 0 && start < pagesPerChunk; start = c.idle.next(start, true) {
			pages := min(c.idle.next(start, false)-start, budget)
			release(c.mem, start*PageBytes, (start+pages)*PageBytes)
			a.stats.Idle -= int64(c.idle.assign(start, pages, false) * PageBytes)
			budget -= max(pages, 8) // a system call has a price of its own
		}
		if c.usedPages == 0 && c.idle.next(0, true) == pagesPerChunk {
			a.retire(i)
		}
		return true
	}
	return false
}
