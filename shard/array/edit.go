package array

// edit is a change to a run, worked out before it is made, since the run may be in a record
// or in a page. It replaces some bytes with a new entry, a new head for the next entry, or both.
type edit struct {
	offset, remove int
	// entries is by how many the run's entries grow.
	entries int

	stores bool
	head   head
	value  []byte

	changesNext bool
	nextHead    head
}

// planSet stores a value. The spot is what seek returns for the index.
func (r run) planSet(s spot, index uint64, value []byte) edit {
	e := edit{offset: s.offset, entries: 1, stores: true, head: head{index - s.base, len(value)}, value: value}
	if s.offset == len(r) {
		return e
	}
	next := r.entryAt(s)
	if next.index == index {
		e.remove = next.end - s.offset
		e.entries = 0
	} else {
		e.reach(next, index+1)
	}
	return e
}

// planDelete removes the elements from low to high.
func (r run) planDelete(low, high uint64) edit {
	start := r.seek(low)
	e := edit{offset: start.offset, remove: len(r) - start.offset}
	for s := start; s.offset < len(r); e.entries-- {
		next := r.entryAt(s)
		if next.index > high {
			e.reach(next, start.base)
			break
		}
		s = next.after()
	}
	return e
}

// reach ends the edit with the head of an entry that stays, whose gap now counts from base.
func (e *edit) reach(next entry, base uint64) {
	e.remove = next.start - e.offset
	e.changesNext = true
	e.nextHead = head{next.index - base, next.end - next.start}
}

// size returns how many bytes the edit inserts.
func (e *edit) size() (size int) {
	if e.stores {
		size = e.head.size() + len(e.value)
	}
	if e.changesNext {
		size += e.nextHead.size()
	}
	return size
}

// fits reports whether a run of count entries is within its bounds after the edit.
func (e *edit) fits(r run, count int) bool {
	return count+e.entries <= runEntries && len(r)-e.remove+e.size() <= runBytes
}

// fill writes the inserted bytes.
func (e *edit) fill(room []byte) {
	room = room[:0]
	if e.stores {
		room = append(e.head.appendTo(room), e.value...)
	}
	if e.changesNext {
		e.nextHead.appendTo(room)
	}
}
