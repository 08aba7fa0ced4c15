package dict

import (
	"iter"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/packed"
)

const (
	minPageBytes    = 64
	maxPageBytes    = 8 << 10
	maxSharedRecord = maxPageBytes / 8
	// noPage is the number of a page that is always empty. It marks a free slot.
	noPage = 0
)

// A record is one of these bytes, then its key and its value as packed entries.
const (
	dead byte = iota
	live
)

func recordSize(key, value []byte) int { return 1 + packed.Size(len(key)) + packed.Size(len(value)) }

// address says where a record is.
type address struct{ page, offset uint32 }

type page struct {
	records   []byte // never grows past its first capacity
	liveBytes int
}

// pages holds the records of a dictionary.
type pages struct {
	table     []page
	unused    []uint32 // numbers that are free in table
	head      uint32
	spare     []byte // the last full-size page let go, so that churn makes no garbage
	heldBytes int    // the capacity of the pages in table
}

func newPages() pages { return pages{table: make([]page, 1, 2)} }

func (p *pages) bytes() int {
	return p.heldBytes + cap(p.spare) + cap(p.table)*int(unsafe.Sizeof(page{})) + cap(p.unused)*4
}

func (p *pages) clone() pages {
	table := slices.Clone(p.table)
	for i, original := range table {
		table[i].records = append(make([]byte, 0, cap(original.records)), original.records...)
	}
	return pages{table: table, unused: slices.Clone(p.unused), head: p.head, heldBytes: p.heldBytes}
}

func (p *pages) read(at address) (key, value []byte) {
	records := p.table[at.page].records
	key, next := packed.Next(records, int(at.offset)+1)
	value, _ = packed.Next(records, next)
	return key, value
}

// append adds a record to a page that has room for it.
func (p *pages) append(number uint32, key, value []byte) address {
	pg := &p.table[number]
	offset := len(pg.records)
	pg.records = packed.Append(packed.Append(append(pg.records, live), key), value)
	pg.liveBytes += len(pg.records) - offset
	return address{number, uint32(offset)}
}

func (p *pages) kill(at address) {
	pg := &p.table[at.page]
	pg.records[at.offset] = dead
	pg.liveBytes -= recordSize(p.read(at))
}

// survivors yields the live records of a page other than the head.
func (p *pages) survivors(number uint32) iter.Seq[address] {
	return func(yield func(address) bool) {
		records := p.table[number].records
		for offset := 0; offset < len(records); {
			at := address{number, uint32(offset)}
			if records[offset] == live && !yield(at) {
				return
			}
			offset += recordSize(p.read(at))
		}
	}
}

func (p *pages) sparse(number uint32) bool {
	pg := &p.table[number]
	return number != p.head && 2*pg.liveBytes < cap(pg.records)
}

func (p *pages) headFits(size int) bool {
	records := p.table[p.head].records
	return size <= cap(records)-len(records)
}

// replaceHead starts a head page with room for size bytes, and returns the old
// one. Pages grow with the dictionary, so that a small one wastes little.
func (p *pages) replaceHead(size int) (old uint32) {
	old = p.head
	want := max(2*size, p.heldBytes/4)
	if survivors := p.table[old].liveBytes; 2*survivors < cap(p.table[old].records) {
		want = max(want, 2*(size+survivors))
	}
	capacity := minPageBytes
	for capacity < min(want, maxPageBytes) {
		capacity *= 2
	}
	p.head = p.open(capacity)
	return old
}

// open returns the number of a new page that holds at least size bytes.
func (p *pages) open(size int) uint32 {
	var records []byte
	if size == cap(p.spare) {
		records, p.spare = p.spare, nil
	} else {
		// Grow, unlike make, reveals the size that the allocator rounds up to.
		records = slices.Grow(records, size)
	}
	p.heldBytes += cap(records)
	number := uint32(len(p.table))
	if n := len(p.unused); n > 0 {
		number = p.unused[n-1]
		p.unused = p.unused[:n-1]
	} else {
		p.table = append(p.table, page{})
	}
	p.table[number].records = records
	return number
}

func (p *pages) release(number uint32) {
	records := p.table[number].records
	p.table[number] = page{}
	p.unused = append(p.unused, number)
	p.heldBytes -= cap(records)
	if p.heldBytes < 4*maxPageBytes {
		p.spare = nil
	} else if cap(records) == maxPageBytes {
		p.spare = records[:0]
	}
}
