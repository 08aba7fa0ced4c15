package list

import (
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
)

const (
	pageBytes    = 8 << 10
	minPageBytes = 64
	// mergeBytes is below a full page, so that a merged page does not split at once.
	mergeBytes = pageBytes * 3 / 4

	pageOverhead = int(unsafe.Sizeof(page{}))
)

// page is a run in a chain. Between operations no page is empty.
type page struct {
	run
	toward [2]*page // the neighbour on the side of each End
	piece  frozen.Piece
}

// newBuffer returns a buffer whose capacity is what the allocator really gave.
func newBuffer(size int) []byte { return slices.Grow([]byte(nil), size)[:size] }

// newPage returns an empty page of at least size bytes, not yet linked.
func (c *chain) newPage(size int) *page {
	if p := c.spare; p != nil && size <= len(p.buf) && len(p.buf) <= 2*size {
		c.spare, *p = nil, page{run: run{buf: p.buf}}
		return p
	}
	p := &page{run: run{buf: newBuffer(size)}}
	c.held += pageOverhead + cap(p.buf)
	return p
}

// link puts p beside another page, on the side of an end. The other page is nil
// in an empty chain.
func (c *chain) link(p, beside *page, side End) {
	p.toward[side.opposite()] = beside
	if beside == nil {
		c.ends = [2]*page{p, p}
		return
	}
	p.toward[side], beside.toward[side] = beside.toward[side], p
	if outer := p.toward[side]; outer != nil {
		outer.toward[side.opposite()] = p
	} else {
		c.ends[side] = p
	}
}

// unlink takes a page out of the chain, and may keep it as the spare.
func (c *chain) unlink(p *page) {
	for side, neighbour := range p.toward {
		back := End(side).opposite()
		if neighbour != nil {
			neighbour.toward[back] = p.toward[back]
		} else {
			c.ends[side] = p.toward[back]
		}
	}
	p.toward = [2]*page{}
	if p.piece != 0 {
		c.frozen.Keep(&p.piece)
	} else if len(p.buf) <= pageBytes {
		p, c.spare = c.spare, p
	}
	if p != nil {
		c.held -= pageOverhead + cap(p.buf)
	}
}

// resize moves a page's entries to the start of a new buffer.
func (c *chain) resize(p *page, size int) {
	c.frozen.Keep(&p.piece)
	c.held -= cap(p.buf)
	p.moveTo(newBuffer(size), 0)
	c.held += cap(p.buf)
}

// split moves the entries after a span to a new page after p, and forgets the span.
func (c *chain) split(p *page, s span) {
	if moved := p.entries()[s.offset+s.size:]; len(moved) > 0 {
		next := c.newPage(len(moved))
		next.tail = copy(next.buf, moved)
		next.count = p.count - s.index - s.count
		c.link(next, p, Tail)
	}
	p.tail, p.count = p.head+s.offset, s.index
}

// tidy restores density after a change in the middle of the chain: p goes if it
// is empty, absorbs its neighbour on one side if both are small, and sheds
// surplus space. The page on its other side is left alone.
func (c *chain) tidy(p *page, side End) {
	if p.count == 0 {
		c.unlink(p)
		return
	}
	if other := p.toward[side]; other != nil && p.used()+other.used() <= mergeBytes {
		if p.free() < other.used() {
			c.resize(p, min(pageBytes, 2*(p.used()+other.used())))
		}
		c.thaw(p)
		copy(p.splice(p.edge(side).offset, 0, other.used()), other.entries())
		p.count += other.count
		c.unlink(other)
	}
	if p.free() > p.used() || p.free() > 0 && len(p.buf) > pageBytes {
		c.resize(p, p.used())
	}
}
