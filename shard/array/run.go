package array

import (
	"encoding/binary"
	"math/bits"
)

const (
	runEntries = 64
	runBytes   = 16 << 10
	// maxHeadBytes is the most that an entry adds to its value.
	maxHeadBytes = 2 * binary.MaxVarintLen64
)

// run is a sequence of entries. The head of an entry is a varint with twice the length of the value,
// plus one if a varint with the gap follows. The gap of a run's first entry is its index.
type run []byte

// spot is a place between two entries.
type spot struct {
	offset int
	// base is the index that an entry there has if it has no gap.
	base uint64
}

// entry says where an element's value is in its run.
type entry struct {
	index      uint64
	start, end int
}

func (e entry) after() spot { return spot{e.end, e.index + 1} }

func (r run) value(e entry) []byte { return r[e.start:e.end:e.end] }

// entryAt reads the entry that follows a spot.
func (r run) entryAt(s spot) entry {
	head, at := uint64(r[s.offset]), s.offset+1
	if head >= 0x80 {
		var n int
		head, n = binary.Uvarint(r[s.offset:])
		at = s.offset + n
	}
	if head&1 != 0 {
		gap, n := binary.Uvarint(r[at:])
		s.base += gap
		at += n
	}
	return entry{s.base, at, at + int(head>>1)}
}

// seek returns the spot before the first entry whose index is not less than index.
func (r run) seek(index uint64) (s spot) {
	for s.offset < len(r) {
		// Most entries have a head of one byte and no gap.
		if head := r[s.offset]; head&0x81 == 0 && s.base < index {
			s = spot{s.offset + 1 + int(head>>1), s.base + 1}
			continue
		}
		e := r.entryAt(s)
		if e.index >= index {
			break
		}
		s = e.after()
	}
	return s
}

func (r run) get(index uint64) (value []byte, found bool) {
	s := r.seek(index)
	if s.offset == len(r) {
		return nil, false
	}
	e := r.entryAt(s)
	if e.index != index {
		return nil, false
	}
	return r.value(e), true
}

// ascend yields the elements from low to high, and reports whether yield wants more.
func (r run) ascend(low, high uint64, yield func(uint64, []byte) bool) bool {
	for s := r.seek(low); s.offset < len(r); {
		e := r.entryAt(s)
		if e.index > high {
			break
		}
		if !yield(e.index, r.value(e)) {
			return false
		}
		s = e.after()
	}
	return true
}

// descend is ascend in the other direction.
func (r run) descend(low, high uint64, yield func(uint64, []byte) bool) bool {
	var entries [runEntries]entry
	n := 0
	for s := r.seek(low); s.offset < len(r); n++ {
		entries[n] = r.entryAt(s)
		if entries[n].index > high {
			break
		}
		s = entries[n].after()
	}
	for n--; n >= 0; n-- {
		if !yield(entries[n].index, r.value(entries[n])) {
			return false
		}
	}
	return true
}

// joined appends the entries of another run from a spot on. They must not have an index below
// base, which is one more than the last index of r.
func (r run) joined(base uint64, other run, from spot) run {
	first := other.entryAt(from)
	return append(head{first.index - base, first.end - first.start}.appendTo(r), other[first.start:]...)
}

// head is what comes before a value.
type head struct {
	gap    uint64
	length int
}

func varintBytes(n uint64) int { return (bits.Len64(n|1) + 6) / 7 }

func (h head) size() int {
	size := varintBytes(uint64(h.length) << 1)
	if h.gap > 0 {
		size += varintBytes(h.gap)
	}
	return size
}

func (h head) appendTo(dst []byte) []byte {
	if h.gap == 0 {
		return binary.AppendUvarint(dst, uint64(h.length)<<1)
	}
	return binary.AppendUvarint(binary.AppendUvarint(dst, uint64(h.length)<<1|1), h.gap)
}
