package zset

import "math/bits"

// slot is a member's hash above its ref, or 0.
type slot uint64

func slotOf(hash uint32, r ref) slot { return slot(hash)<<32 | slot(r) }

func (s slot) hash() uint32 { return uint32(s >> 32) }
func (s slot) ref() ref     { return ref(s) }

const (
	slotBytes = 8
	minSlots  = 8
)

// segment is a table with linear probing for the hashes that share their top
// depth bits. The bits after those choose a hash's home slot, so homes are in
// the order of the hashes.
type segment struct {
	slots []slot // a power of two, at most three quarters full
	count int32
	depth uint8
	shift uint8 // 32 less the bits of a slot's number
}

func newSegment(depth uint8, count int) segment {
	size := minSlots
	for size*3 < count*4 {
		size *= 2
	}
	return segment{slots: make([]slot, size), depth: depth, shift: uint8(32 - bits.TrailingZeros(uint(size)))}
}

func (s *segment) home(hash uint32) int { return int(hash << s.depth >> s.shift) }
func (s *segment) next(i int) int       { return (i + 1) & (len(s.slots) - 1) }

func (s *segment) full() bool   { return int(s.count+1)*4 > len(s.slots)*3 }
func (s *segment) sparse() bool { return len(s.slots) > minSlots && int(s.count)*6 < len(s.slots) }

// locate returns where a slot is, or for 0 the first free one from a hash's home.
func (s *segment) locate(hash uint32, wanted slot) int {
	i := s.home(hash)
	for s.slots[i] != wanted {
		i = s.next(i)
	}
	return i
}

func (s *segment) insert(entry slot) {
	s.slots[s.locate(entry.hash(), 0)] = entry
	s.count++
}

func (s *segment) insertAll(slots []slot) {
	for _, entry := range slots {
		if entry != 0 {
			s.insert(entry)
		}
	}
}

// remove closes the gap that it makes, so there are no tombstones.
func (s *segment) remove(entry slot) {
	gap, mask := s.locate(entry.hash(), entry), len(s.slots)-1
	for i := s.next(gap); s.slots[i] != 0; i = s.next(i) {
		if (i-s.home(s.slots[i].hash()))&mask >= (i-gap)&mask {
			s.slots[gap], gap = s.slots[i], i
		}
	}
	s.slots[gap] = 0
	s.count--
}
