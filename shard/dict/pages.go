package dict

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
)

const (
	offsetBits   = 14
	maxPageBytes = 1 << offsetBits
	// Pages of short records are smaller, since some work reads every record of a page.
	shortRecord    = 128
	shortPageBytes = maxPageBytes / 2
	// A longer record than maxSharedRecord has a page to itself.
	maxSharedRecord = maxPageBytes / 8
	// Until a dictionary has steppedBytes, its last page grows in steps, so that little of it is unused.
	steppedBytes = 256 << 10
	minStep      = 256
	maxStep      = 4 << 10

	noPage = -1
)

// address says where a record is: its page, above an offset of offsetBits.
type address uint64

func addressOf(page, offset int) address { return address(page<<offsetBits | offset) }

func (a address) page() int   { return int(a >> offsetBits) }
func (a address) offset() int { return int(a & (maxPageBytes - 1)) }

type page struct {
	records []byte
	piece   frozen.Piece
	free    uint16 // the bytes in holes
	sole    bool   // it has one long record
}

// pages holds the records of a dictionary.
type pages struct {
	table []page
	// room has minus the free bytes of each page but the head.
	room   minTree
	frozen *frozen.Value

	heldBytes, freeBytes int
	// New records go to the head page. Its holes before the cursor have been passed over.
	head   int
	cursor int32
	// freedLately counts the bytes that were freed since the last attempt to give up a page.
	freedLately int32
	lastFreed   int32 // the size of the last record that was erased
	lastGrown   int32 // the size of the last record that needed new memory
}

func (p *pages) bytes() int {
	return p.heldBytes + cap(p.table)*int(unsafe.Sizeof(page{})) + p.room.bytes()
}

func (p *pages) clone() pages {
	c := *p
	c.table = slices.Clone(p.table)
	c.room = slices.Clone(p.room)
	c.frozen = nil
	for i := range c.table {
		c.table[i].records = slices.Clone(c.table[i].records)
		c.table[i].piece = 0
	}
	return c
}

func (p *pages) read(at address) (key, value []byte) {
	return entryAt(p.table[at.page()].records, at.offset())
}

// describe returns the form, the size and the deadline of a record.
func (p *pages) describe(at address) (f form, size int, deadline int64) {
	records := p.table[at.page()].records
	f, end := measure(records, at.offset())
	return f, end - at.offset(), deadlineOf(records, f, end)
}

// edit returns the bytes of a page, to be written to.
func (p *pages) edit(number int) []byte {
	pg := &p.table[number]
	if pg.piece != 0 {
		p.thaw(pg)
	}
	return pg.records
}

// editRecord returns so many bytes from an address on, to be written to.
func (p *pages) editRecord(at address, size int) []byte {
	return p.edit(at.page())[at.offset():][:size]
}

// addFree notes that a page's holes have gained so many bytes, or lost them.
func (p *pages) addFree(number, bytes int) {
	p.table[number].free += uint16(bytes)
	p.freeBytes += bytes
	if number != p.head {
		p.offer(number)
	}
}

// offer lets new records find the holes of a page.
func (p *pages) offer(number int) { p.room.set(number, -int64(p.table[number].free)) }

func (p *pages) setHead(number int) {
	if p.head != noPage {
		p.offer(p.head)
	}
	if number != noPage {
		p.room.set(number, absent)
	}
	p.head = number
	p.cursor = 0
}

// takeHole takes so many bytes from the next hole of the head that has them. If there is none,
// it leaves the cursor after the page's last record.
func (p *pages) takeHole(size int) (at address, found bool) {
	if p.head == noPage {
		return 0, false
	}
	records := p.table[p.head].records
	for start := int(p.cursor); ; {
		end := skipHoles(records, start)
		if end-start >= size {
			putHole(p.edit(p.head), start+size, end-start-size)
			p.addFree(p.head, -size)
			p.cursor = int32(start + size)
			return addressOf(p.head, start), true
		}
		if end == len(records) {
			p.cursor = int32(start)
			return 0, false
		}
		start = skipRecords(records, end)
	}
}

// resizeInPlace gives a record another size, if the holes that follow it allow. The caller writes it anew.
func (p *pages) resizeInPlace(at address, oldSize, size int) bool {
	number, start := at.page(), at.offset()
	if max(oldSize, size) > maxSharedRecord {
		return false
	}
	end := skipHoles(p.table[number].records, start+oldSize)
	if end-start < size {
		return false
	}
	putHole(p.edit(number), start+size, end-start-size)
	p.addFree(number, oldSize-size)
	p.freedLately += int32(max(oldSize-size, 0))
	if number == p.head && start < int(p.cursor) && int(p.cursor) < end {
		p.cursor = int32(start + size)
	}
	return true
}

// vacate turns a record of a shared page into a hole.
func (p *pages) vacate(at address, size int) {
	putHole(p.edit(at.page()), at.offset(), size)
	p.addFree(at.page(), size)
	if at.page() == p.head && at.offset()+size == int(p.cursor) {
		p.cursor = int32(at.offset())
	}
}

// step returns how many bytes the pages grow by.
func (p *pages) step() int {
	if p.heldBytes >= steppedBytes {
		return maxPageBytes
	}
	return min(max(p.heldBytes/8, minStep), maxStep)
}

// stepTo returns the next size of a last page. Large steps end on whole ones: the fewer the
// size classes in use, the fewer of the allocator's spans are left half empty.
func (p *pages) stepTo(used, size, full int) int {
	if step := p.step(); step != maxStep {
		return min(used+max(size, step), full)
	}
	return min((used+size+maxStep-1)/maxStep*maxStep, full)
}

// fullPageBytes returns a size of page that records of a size fill well. Each is a size class of Go's allocator.
// Records of mixed sizes get the largest, which shares its span with no other, and so leaves no gap when it goes.
func (p *pages) fullPageBytes(size int) int {
	if size <= shortRecord {
		return shortPageBytes
	}
	if size != int(p.lastGrown) {
		return maxPageBytes
	}
	best := maxPageBytes
	for bytes := maxPageBytes; bytes > shortPageBytes && best%size > best/64; bytes -= 2 << 10 {
		if bytes%size < best%size {
			best = bytes
		}
	}
	return best
}

// grow takes so many bytes from new memory.
func (p *pages) grow(size int) address {
	full, last := p.fullPageBytes(size), len(p.table)-1
	p.lastGrown = int32(size)
	if last >= 0 && p.heldBytes < steppedBytes && !p.table[last].sole && len(p.table[last].records) < full {
		if p.head != last {
			p.setHead(last)
		}
		if at, found := p.takeHole(size); found {
			return at
		}
		if used := int(p.cursor); used+size <= full {
			p.reallocate(last, used, p.stepTo(used, size, full))
			at, _ := p.takeHole(size)
			return at
		}
	}
	p.table = append(p.table, page{})
	p.setHead(last + 1)
	p.reallocate(last+1, 0, p.stepTo(0, size, full))
	at, _ := p.takeHole(size)
	return at
}

// reallocate gives a shared page at least so many bytes. Its records all lie in the first used.
func (p *pages) reallocate(number, used, size int) {
	pg := &p.table[number]
	// Grow, unlike make, reveals the size that the allocator rounds up to.
	records := slices.Grow([]byte(nil), size)
	records = records[:cap(records)]
	copy(records, pg.records[:used])
	putHole(records, used, len(records)-used)
	gained := len(records) - len(pg.records)
	p.frozen.Keep(&pg.piece)
	pg.records = records
	p.heldBytes += gained
	p.addFree(number, gained)
}

// openSole adds a page for one long record.
func (p *pages) openSole(size int) address {
	records := slices.Grow([]byte(nil), size)[:size]
	p.table = append(p.table, page{records: records, sole: true})
	p.heldBytes += cap(records)
	return addressOf(len(p.table)-1, 0)
}

// replaceWithLast lets go of a page other than the head, and gives its number to the last.
func (p *pages) replaceWithLast(number int) {
	pg, last := &p.table[number], len(p.table)-1
	p.frozen.Keep(&pg.piece)
	p.heldBytes -= cap(pg.records)
	p.freeBytes -= int(pg.free)
	*pg = p.table[last]
	p.table = slices.Delete(p.table, last, last+1)
	if len(p.table) < cap(p.table)/4 {
		p.table = slices.Clone(p.table)
	}
	p.room.replaceWithLast(number, last)
	if p.head == last {
		p.head = number
	}
}
