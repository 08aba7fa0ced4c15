package zset

import "math/bits"

// bins lists a store's pages by their room, four bins to each doubling. Bin 0 stands
// for too little room to be listed.
type bins struct {
	first [lastBin + 1]uint32
	used  uint64 // a bit for each bin that has a page
}

const (
	minListedRoom = 16
	lastBin       = 45 // that of maxPageBytes
)

func binOf(room int) uint8 {
	if room < minListedRoom {
		return 0
	}
	doublings := bits.Len(uint(room / (2 * minListedRoom)))
	quarter := room >> (doublings + 2) & 3
	return uint8(1 + 4*doublings + quarter)
}

// bestFit returns a page that has room for a record and little more, or 0.
func (b *bins) bestFit(pages []page, size int) uint32 {
	bin := binOf(size)
	if number := b.first[bin]; number != 0 && pages[number].room() >= size {
		return number
	}
	higher := b.used >> (bin + 1) << (bin + 1)
	if higher == 0 {
		return 0
	}
	return b.first[bits.TrailingZeros64(higher)]
}

// roomiest returns a page with about the most room, or 0.
func (b *bins) roomiest() uint32 { return b.first[bits.Len64(b.used>>1)] }

// update must follow each change of a page's room.
func (b *bins) update(pages []page, number uint32) {
	p := &pages[number]
	bin := binOf(p.room())
	if bin == p.bin {
		return
	}
	b.remove(pages, number)
	if bin == 0 {
		return
	}
	p.bin = bin
	p.prev, p.next = 0, b.first[bin]
	pages[p.next].prev = number
	b.first[bin] = number
	b.used |= 1 << bin
}

func (b *bins) remove(pages []page, number uint32) {
	p := &pages[number]
	if p.bin == 0 {
		return
	}
	pages[p.next].prev = p.prev
	if p.prev != 0 {
		pages[p.prev].next = p.next
	} else {
		b.first[p.bin] = p.next
	}
	if b.first[p.bin] == 0 {
		b.used &^= 1 << p.bin
	}
	p.bin = 0
}
