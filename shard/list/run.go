package list

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/packed"
)

// entrySize returns the size of the entry for an element of n bytes.
func entrySize(n int) int { return 2*packed.Size(n) - n }

// putEntry fills dst, of entrySize bytes. The trailing length is the leading one
// with its bytes reversed.
func putEntry(dst, element []byte) {
	width := binary.PutUvarint(dst, uint64(len(element)))
	copy(dst[width:], element)
	for i := range width {
		dst[len(dst)-1-i] = dst[i]
	}
}

// run is count entries in buf[head:tail]. Its methods take offsets from head.
type run struct {
	buf               []byte
	head, tail, count int
}

func (r *run) entries() []byte { return r.buf[r.head:r.tail] }
func (r *run) used() int       { return r.tail - r.head }
func (r *run) free() int       { return len(r.buf) - r.used() }

// room returns the free space at one end.
func (r *run) room(end End) int {
	if end == Head {
		return r.head
	}
	return len(r.buf) - r.tail
}

// push adds an entry of size bytes at an end that has room for it.
func (r *run) push(end End, element []byte, size int) {
	start := r.tail
	if end == Head {
		r.head -= size
		start = r.head
	} else {
		r.tail += size
	}
	putEntry(r.buf[start:start+size], element)
	r.count++
}

// take removes the element at one end, and returns it. It writes nothing to buf,
// so taking from a copy of a run reads the run.
func (r *run) take(end End) []byte {
	r.count--
	if end == Head {
		element, next := packed.Next(r.buf, r.head)
		r.head += 2*(next-r.head) - len(element)
		return element
	}
	n, width := 0, 0
	for more := true; more; width++ {
		b := r.buf[r.tail-1-width]
		n, more = n|int(b&0x7f)<<(7*width), b >= 0x80
	}
	r.tail -= n + 2*width
	return r.buf[r.tail+width : r.tail+width+n]
}

// drop removes n elements from one end.
func (r *run) drop(end End, n int) {
	if kept := r.count - n; kept < n {
		if end == Head {
			r.head += r.offset(n)
		} else {
			r.tail = r.head + r.offset(kept)
		}
		r.count = kept
		return
	}
	for range n {
		r.take(end)
	}
}

// offset returns where the entry with an index from 0 to count starts.
func (r *run) offset(index int) int {
	rest := *r
	if index <= r.count/2 {
		for range index {
			rest.take(Head)
		}
		return rest.head - r.head
	}
	for range r.count - index {
		rest.take(Tail)
	}
	return rest.used()
}

// span is some adjacent entries of a run, or the point between two.
type span struct {
	index, count int
	offset, size int
}

// span returns count entries from an index on.
func (r *run) span(index, count int) span {
	offset := r.offset(index)
	rest := run{r.buf, r.head + offset, r.tail, r.count - index}
	return span{index, count, offset, rest.offset(count)}
}

// edge returns the point at one end.
func (r *run) edge(end End) span {
	if end == Head {
		return span{}
	}
	return span{index: r.count, offset: r.used()}
}

// replace puts an element in place of a span. The buffer must be large enough.
func (r *run) replace(s span, element []byte) {
	putEntry(r.splice(s.offset, s.size, entrySize(len(element))), element)
	r.count += 1 - s.count
}

// splice replaces some bytes with a gap, which it returns, by moving the shorter
// side. If that side lacks room, it first gets most of the free space.
func (r *run) splice(offset, remove, insert int) []byte {
	grow := insert - remove
	spare := r.free() - grow
	switch {
	case grow == 0:
	case offset < r.used()-offset-remove || r.used() == 0 && r.head >= grow:
		if r.head < grow {
			r.moveTo(r.buf, grow+spare-spare/4)
		}
		copy(r.buf[r.head-grow:], r.buf[r.head:r.head+offset])
		r.head -= grow
	default:
		if r.room(Tail) < grow {
			r.moveTo(r.buf, spare/4)
		}
		copy(r.buf[r.head+offset+insert:], r.buf[r.head+offset+remove:r.tail])
		r.tail += grow
	}
	return r.entries()[offset : offset+insert]
}

// moveTo moves the entries to an offset in the same buffer or another.
func (r *run) moveTo(buf []byte, head int) {
	r.tail = head + copy(buf[head:], r.entries())
	r.buf, r.head = buf, head
}

func (r *run) contains(value []byte) bool {
	for rest := *r; rest.count > 0; {
		if string(rest.take(Head)) == string(value) {
			return true
		}
	}
	return false
}

// remove deletes up to limit elements that equal a value, those nearest to one
// end, and returns how many.
func (r *run) remove(value []byte, end End, limit int) int {
	// Find the stretch that holds them, then close its holes in one pass.
	rest, found, stretch := *r, 0, 0
	for rest.count > 0 && found < limit {
		if string(rest.take(end)) == string(value) {
			found++
			stretch = r.used() - rest.used()
		}
	}
	rest = *r
	if end == Head {
		rest.tail = rest.head + stretch
	} else {
		rest.head = rest.tail - stretch
	}
	write := rest.head
	for rest.used() > 0 {
		if start := rest.head; string(rest.take(Head)) != string(value) {
			write += copy(r.buf[write:], r.buf[start:rest.head])
		}
	}
	r.splice(write-r.head, rest.tail-write, 0)
	r.count -= found
	return found
}
