package list

import (
	"unsafe"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/pagepool"
	"github.com/darterdb/darter/shard/prefetch"
)

// chain is a large list.
type chain struct {
	ends  [2]*page
	spare *page // without a buffer
	count int
	used  int // bytes of entries
	held  int // bytes of pages

	// quicklist says that the list has outgrown its Limits.
	quicklist bool

	// finger is the page that seek found last, and fingerIndex the index of its
	// first element. It lets a reader resume in constant time. Changes clear it.
	finger      *page
	fingerIndex int

	frozen *frozen.Value // that of the last snapshot
}

// Len implements shard.Object.
func (c *chain) Len() int { return c.count }

// Bytes implements shard.Object.
func (c *chain) Bytes() int { return int(unsafe.Sizeof(*c)) + c.held }

// Warm implements shard.Warmer.
func (c *chain) Warm() {
	const entryBytes = 96
	if first, last := c.ends[Head], c.ends[Tail]; first != nil {
		prefetch.Bytes(first.buf[max(first.head-entryBytes, 0) : first.head+1])
		prefetch.Bytes(last.buf[max(last.tail-entryBytes, 0):last.tail])
	}
}

// Clone implements shard.Object.
func (c *chain) Clone() shard.Object {
	clone := &chain{count: c.count, used: c.used, quicklist: c.quicklist}
	for p := c.ends[Head]; p != nil; p = p.toward[Tail] {
		clone.appendCopy(&p.run)
	}
	return clone
}

// appendCopy adds a page with the entries of a run, which the caller counts.
func (c *chain) appendCopy(r *run) {
	p := c.newPage(r.used())
	p.tail = copy(p.buf, r.entries())
	p.count = r.count
	c.link(p, c.ends[Tail], Tail)
}

func (c *chain) changed(count, used int) {
	c.count += count
	c.used += used
	c.finger = nil
}

// seek returns the page that holds an element, and the element's index in it.
func (c *chain) seek(index int) (*page, int) {
	p, first := c.ends[Head], 0
	if index >= c.count/2 {
		p, first = c.ends[Tail], c.count-c.ends[Tail].count
	}
	if c.finger != nil && distance(c.fingerIndex, index) < distance(first, index) {
		p, first = c.finger, c.fingerIndex
	}
	for index < first {
		p = p.toward[Head]
		first -= p.count
	}
	for index >= first+p.count {
		first += p.count
		p = p.toward[Tail]
	}
	c.finger, c.fingerIndex = p, first
	return p, index - first
}

func distance(a, b int) int { return max(a-b, b-a) }

func (c *chain) push(end End, element []byte) {
	size := entrySize(len(element))
	p := c.ends[end]
	if p == nil || p.room(end) < size {
		p = c.extend(end, size)
	}
	c.thaw(p)
	p.push(end, element, size)
	c.changed(1, size)
}

// step returns by how much the outer pages grow and shrink, which is about what they leave unused.
func (c *chain) step() int { return max(c.used>>6, minStepBytes) }

// pageLimit returns the size up to which pushes fill a page. Finding an index scans a page, so
// only long entries get the largest pages.
func (c *chain) pageLimit() int {
	const longEntryBytes = 64
	if c.step() >= maxPageBytes && c.used >= longEntryBytes*c.count {
		return maxPageBytes
	}
	return usualPageBytes
}

// extend returns a page at one end that has room for an entry of size bytes.
func (c *chain) extend(end End, size int) *page {
	p, limit, room := c.ends[end], c.pageLimit(), size
	isShared := size <= sharedEntryBytes
	if isShared {
		room = min(max(size, c.step()), limit)
	}
	// A sole page does not grow, or pushes at its two ends would move it back and forth.
	if isShared && p != c.ends[end.opposite()] && p.used()+size <= limit && !p.isSnug(limit) {
		c.resizeAt(p, min(p.used()+room, limit), end)
		return p
	}
	if p != nil && pagepool.Fit(p.used()) < len(p.buf) {
		c.resize(p, p.used())
	}
	next := c.newPage(room)
	if end == Head {
		next.head = len(next.buf)
		next.tail = len(next.buf)
	}
	c.link(next, p, end)
	return next
}

// shrink gives back the room of an outer page, unless one more entry would make it grow again.
func (c *chain) shrink(p *page) {
	if pagepool.Fit(p.used()+p.used()/p.count) < len(p.buf) {
		c.resize(p, p.used())
	}
}

// drop removes n elements from one end.
func (c *chain) drop(end End, n int) {
	for n > 0 {
		p := c.ends[end]
		used, count := p.used(), min(n, p.count)
		p.drop(end, count)
		c.changed(-count, p.used()-used)
		n -= count
		if p.count == 0 {
			c.unlink(p)
		} else if step := c.step(); p.free() > step && pagepool.Fit(p.used()+step) < len(p.buf) {
			c.shrink(p)
		}
	}
}

// replace puts an element in place of count elements, none or one, at an index
// below the length.
func (c *chain) replace(index, count int, element []byte) {
	p, index := c.seek(index)
	s, size := p.span(index, count), entrySize(len(element))
	c.changed(1-count, size-s.size)
	if used := p.used() - s.size + size; used > max(usualPageBytes, min(len(p.buf), maxPageBytes)) {
		c.replaceApart(p, s, element)
		return
	} else if used > len(p.buf) {
		c.resize(p, min(usualPageBytes, used+used/16))
	}
	c.thaw(p)
	p.replace(s, element)
	if size < s.size {
		c.tidy(p, Head)
	}
}

// replaceApart is replace for an element that its page has no room for.
func (c *chain) replaceApart(p *page, s span, element []byte) {
	own, side := c.newPage(entrySize(len(element))), Tail
	own.replace(span{}, element)
	if s.index+s.count == 0 {
		side = Head
	} else {
		c.split(p, s)
	}
	c.link(own, p, side)
	c.tidy(p, side.opposite())
	if outer := own.toward[side]; outer != nil {
		c.tidy(outer, side)
	}
	c.tidy(own, Head)
	c.tidy(own, Tail)
}

// remove deletes up to limit elements that equal a value, those nearest to one
// end, and returns how many.
func (c *chain) remove(value []byte, end End, limit int) (removed int) {
	for p := c.ends[end]; p != nil && removed < limit; {
		next, used := p.toward[end.opposite()], p.used()
		if p.piece != 0 && p.contains(value) {
			c.thaw(p)
		}
		if n := p.remove(value, end, limit-removed); n > 0 {
			removed += n
			c.changed(-n, p.used()-used)
			c.tidy(p, end)
		}
		p = next
	}
	return removed
}
