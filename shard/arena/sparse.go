package arena

import "math/bits"

// sparseChoices is how many slabs Sparse chooses from.
const sparseChoices = 16

// Sparse appends the blocks of one slab that the rest of its class has room for,
// or none if there is no such slab. Moving them all to blocks from AllocLike frees the slab.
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
	return a.vacate(refs, list, best)
}

func (s *slab) isEmptierThan(other *slab) bool { return s.used*other.capacity < other.used*s.capacity }

// Shorten is Sparse for when that finds nothing. It replaces a class's last slab with a remnant, which is just
// long enough. A remnant may waste much at its end, so it also replaces the class's earlier one.
func (a *Arena) Shorten(refs []Ref) []Ref {
	for class := range a.partial {
		list := &a.partial[class]
		if list.free == 0 {
			continue
		}
		old := []slabID{list.tail}
		if list.remnant != 0 && list.remnant != list.tail {
			old = append(old, list.remnant)
		}
		homeless, oldPages := -list.free, 0
		for _, id := range old {
			homeless += int(a.slabs[id].capacity)
			oldPages += int(a.slabs[id].pages)
		}
		last := a.slabs[list.tail]
		pages := (homeless*int(last.size) + PageBytes - 1) / PageBytes
		if homeless <= 0 || pages >= oldPages || pages > int(last.pages) {
			continue
		}
		start := a.allocMappedRun(pages)
		if start == 0 {
			continue
		}
		list.remnant = a.addSlab(list, int(last.size), start, pages)
		for _, id := range old {
			refs = a.vacate(refs, list, id)
		}
		return refs
	}
	return refs
}

// vacate appends the blocks of a slab. That goes to the tail of its list, so that new blocks come from the others first.
func (a *Arena) vacate(refs []Ref, list *slabList, id slabID) []Ref {
	s := &a.slabs[id]
	if s.used < s.capacity {
		a.unlink(list, id)
		a.link(list, id)
	}
	for i, word := range s.taken {
		for ; word != 0; word &= word - 1 {
			refs = append(refs, s.block(i*64+bits.TrailingZeros64(word)))
		}
	}
	return refs
}

// AllocLike returns another block of the size of one that Sparse or Shorten has listed. It cannot fail.
func (a *Arena) AllocLike(ref Ref) Ref { return a.Alloc(int(a.slabs[a.slabOf(ref)].size)) }
