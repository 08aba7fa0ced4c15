package zset

import "slices"

// slot is a member's hash above its ref, or 0.
type slot uint64

func slotOf(hash uint32, r ref) slot { return slot(hash)<<32 | slot(r) }

func (s slot) hash() uint32 { return uint32(s >> 32) }
func (s slot) ref() ref     { return ref(s) }

const (
	slotBytes = 8
	minSlots  = 8
)

// These say how full a segment is, in percent.
const (
	maxLoad     = 80
	builtLoad   = 72 // in a set that was built at once
	resizedLoad = 60
	minLoad     = 35
)

// segment is a table with linear probing for the hashes that share their top
// depth bits. The bits after those choose a hash's home slot, so homes are in
// the order of the hashes.
type segment struct {
	slots []slot
	count int32
	depth uint8
}

// newSegment returns a segment that count members fill to about a load. It uses all that the allocator hands out.
func newSegment(depth uint8, count, load int) segment {
	slots := slices.Grow([]slot(nil), max(count*100/load+1, minSlots))
	return segment{slots: slots[:cap(slots)], depth: depth}
}

func (s *segment) home(hash uint32) int {
	return int(uint64(hash<<s.depth) * uint64(len(s.slots)) >> 32)
}

// afterHome returns the least hash that is beyond the home of another. It may be 2^32.
func (s *segment) afterHome(hash uint32) uint64 {
	span := uint64(1) << (32 - s.depth)
	size := uint64(len(s.slots))
	return uint64(hash)&^(span-1) + (uint64(s.home(hash)+1)*span+size-1)/size
}

func (s *segment) next(i int) int {
	if i+1 == len(s.slots) {
		return 0
	}
	return i + 1
}

// distance returns how many steps lead from one slot to another.
func (s *segment) distance(from, to int) int {
	if to < from {
		to += len(s.slots)
	}
	return to - from
}

func (s *segment) full() bool { return int(s.count+1)*100 > len(s.slots)*maxLoad }

func (s *segment) sparse() bool {
	return len(s.slots) > 2*minSlots && int(s.count)*100 < len(s.slots)*minLoad
}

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
	gap := s.locate(entry.hash(), entry)
	for i := s.next(gap); s.slots[i] != 0; i = s.next(i) {
		if s.distance(s.home(s.slots[i].hash()), i) >= s.distance(gap, i) {
			s.slots[gap], gap = s.slots[i], i
		}
	}
	s.slots[gap] = 0
	s.count--
}
