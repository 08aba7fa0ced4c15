package dict

// This file finds room for records, and gives it back. It moves records, so it keeps the index in step.

// holesDivisor gives the share of holes from which a page is searched for room, and above which a
// dictionary gives up pages. A smaller share would have each change move more records.
const holesDivisor = 8

// allocate returns room for a record, which the caller writes at once. Other records may move.
func (d *Dict) allocate(size int) address {
	if size > maxSharedRecord {
		return d.pages.openSole(size)
	}
	if at, found := d.reuse(size); found {
		return at
	}
	return d.pages.grow(size)
}

// reuse is allocate without new memory.
func (d *Dict) reuse(size int) (at address, found bool) {
	p := &d.pages
	at, found = p.takeHole(size)
	if found {
		return at, true
	}
	// Reading a page has to pay for several records, unless they are few and likely to fit their holes.
	want := size
	if size <= shortRecord || size != int(p.lastFreed) {
		want += min(p.heldBytes, shortPageBytes) / holesDivisor
	}
	if p.head == noPage || int(p.table[p.head].free) < want {
		roomy := p.room.firstBelow(0, int64(1-want))
		if roomy == noPage {
			return 0, false
		}
		p.setHead(roomy)
	}
	p.cursor = 0
	at, found = p.takeHole(size)
	if found {
		return at, true
	}
	if size > shortRecord {
		want = size
	}
	p.cursor = int32(d.slide(p.head, want))
	return p.takeHole(size)
}

// slide moves the first records of a page together, until that has made a hole of so many bytes. It returns its offset.
func (d *Dict) slide(number, want int) int {
	records := d.pages.edit(number)
	to := skipRecords(records, 0)
	from := skipHoles(records, to)
	for from-to < want && from < len(records) {
		_, end := measure(records, from)
		key, _ := entryAt(records, from)
		d.index.repoint(d.hash(key), addressOf(number, from), addressOf(number, to))
		copy(records[to:], records[from:end])
		to += end - from
		from = skipHoles(records, end)
	}
	putHole(records, to, from-to)
	return to
}

// erase gives up a record that no slot points at any more. Other records may move.
func (d *Dict) erase(at address) {
	_, size, deadline := d.pages.describe(at)
	d.noteDeadline(at.page(), deadline, 0)
	if d.pages.table[at.page()].sole {
		d.release(at.page())
	} else {
		d.pages.vacate(at, size)
		d.pages.lastFreed = int32(size)
	}
	d.pages.freedLately += int32(min(size, maxPageBytes))
	d.shrink()
}

// shrink gives up the emptiest page, or a part of it, if there are too many holes.
func (d *Dict) shrink() {
	p := &d.pages
	// Holes may be too small to be of use, so each attempt waits for new ones.
	if int(p.freedLately) < p.step()/4 {
		return
	}
	p.freedLately = 0
	if p.freeBytes <= p.heldBytes/holesDivisor+2*p.step() {
		return
	}
	p.setHead(noPage)
	emptiest := p.room.firstBelow(0, p.room.least()+1)
	d.evacuate(emptiest)
	switch pg := &p.table[emptiest]; {
	case int(pg.free) == len(pg.records):
		d.release(emptiest)
	case int(pg.free) > len(pg.records)/4+minStep:
		used := d.slide(emptiest, len(pg.records))
		p.reallocate(emptiest, used, used)
	default:
		p.offer(emptiest)
	}
}

// evacuate moves the records of a page to the holes of others, for as long as they fit. It leaves the page off offer.
func (d *Dict) evacuate(number int) {
	p := &d.pages
	p.room.set(number, absent)
	records := p.table[number].records
	at, moved := skipHoles(records, 0), 0
	for at < len(records) {
		f, end := measure(records, at)
		to, found := d.reuse(end - at)
		if !found {
			break
		}
		copy(p.editRecord(to, end-at), records[at:end])
		key, _ := entryAt(records, at)
		d.index.repoint(d.hash(key), addressOf(number, at), to)
		deadline := deadlineOf(records, f, end)
		d.noteDeadline(number, deadline, 0)
		d.noteDeadline(to.page(), 0, deadline)
		moved += end - at
		at = skipHoles(records, end)
	}
	putHole(p.edit(number), 0, at)
	p.table[number].free += uint16(moved)
	p.freeBytes += moved
}

// release lets go of a page that no slot points into. The last page takes its number.
func (d *Dict) release(number int) {
	last := len(d.pages.table) - 1
	if d.times != nil {
		d.refreshSoonest()
		d.times.soonest.replaceWithLast(number, last)
	}
	d.pages.replaceWithLast(number)
	if number == last {
		return
	}
	records := d.pages.table[number].records
	for at := skipHoles(records, 0); at < len(records); {
		key, _ := entryAt(records, at)
		d.index.repoint(d.hash(key), addressOf(last, at), addressOf(number, at))
		_, end := measure(records, at)
		at = skipHoles(records, end)
	}
}
