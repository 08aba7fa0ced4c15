package list

import (
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/pagepool"
)

const (
	// Pages are large, since the allocator's records for each take as much as 250 bytes.
	usualPageBytes = 32 << 10
	maxPageBytes   = frozen.MaxChangeable
	// A longer entry than sharedEntryBytes is pushed into a page of its own size.
	sharedEntryBytes = 4 << 10
	minStepBytes     = 512
	// mergeBytes is below a full page, so that a merged page does not split at once.
	mergeBytes = usualPageBytes * 3 / 4

	pageOverhead = int(unsafe.Sizeof(page{}))
)

// page is a run in a chain. Between operations no page is empty.
type page struct {
	run
	toward [2]*page // the neighbour on the side of each End
	piece  frozen.Piece
}

// isSnug reports whether a page is large, and so well filled that a larger buffer would hardly do better.
func (p *page) isSnug(limit int) bool { return p.used() >= limit*3/4 && p.free() <= p.used()/128 }

// newBuffer returns a buffer of at least size bytes. One that is too large to be shared has no more than that.
func (c *chain) newBuffer(size int) []byte {
	buf := pagepool.Get(size)
	c.held += cap(buf)
	if size > maxPageBytes {
		return buf[:size]
	}
	return buf[:cap(buf)]
}

// release lets go of the buffer that a page has had, which a snapshot may still need.
func (c *chain) release(p *page, buf []byte) {
	c.held -= cap(buf)
	if p.piece != 0 {
		c.frozen.Keep(&p.piece)
	} else {
		pagepool.Put(buf)
	}
}

// newPage returns an empty page of at least size bytes, not yet linked.
func (c *chain) newPage(size int) *page {
	p := c.spare
	c.spare = nil
	if p == nil {
		p = new(page)
	}
	p.buf = c.newBuffer(size)
	c.held += pageOverhead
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

// unlink takes a page out of the chain, and keeps it as the spare.
func (c *chain) unlink(p *page) {
	for side, neighbour := range p.toward {
		back := End(side).opposite()
		if neighbour != nil {
			neighbour.toward[back] = p.toward[back]
		} else {
			c.ends[side] = p.toward[back]
		}
	}
	c.release(p, p.buf)
	c.held -= pageOverhead
	*p = page{}
	c.spare = p
}

// resize moves a page's entries to the start of a new buffer.
func (c *chain) resize(p *page, size int) { c.resizeAt(p, size, Tail) }

// resizeAt moves a page's entries to a new buffer, which has its free space at one end.
func (c *chain) resizeAt(p *page, size int, end End) {
	old, buf, head := p.buf, c.newBuffer(size), 0
	if end == Head {
		head = len(buf) - p.used()
	}
	p.moveTo(buf, head)
	c.release(p, old)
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
			c.resize(p, p.used()+other.used())
		}
		c.thaw(p)
		copy(p.splice(p.edge(side).offset, 0, other.used()), other.entries())
		p.count += other.count
		c.unlink(other)
	}
	if pagepool.Fit(p.used()+p.used()/8) < len(p.buf) || p.free() > 0 && len(p.buf) > maxPageBytes {
		c.resize(p, p.used())
	}
}
