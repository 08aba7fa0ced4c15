package dict

import "math/bits"

const (
	hashBits     = 32
	minSlots     = 4
	segmentSlots = 1024
)

type slot struct {
	hash uint32
	at   address
}

func (s slot) used() bool { return s.at.page != noPage }

// segment indexes the hashes that share their top depth bits. Its length is a
// power of two, and it always has a free slot, at which probes end.
type segment struct {
	slots    []slot
	count    int
	position int // in index.segments
	depth    uint8
	slotBits uint8
}

func (s *segment) home(hash uint32) int { return int(hash << s.depth >> (hashBits - s.slotBits)) }

func (s *segment) next(i int) int { return (i + 1) & (len(s.slots) - 1) }

func (s *segment) full() bool { return 4*s.count >= 3*len(s.slots) }

// sparse reports whether count entries would leave a table of this size so
// empty that random picks, and memory, are wasted on it.
func (s *segment) sparse(count int) bool { return 8*count <= len(s.slots) }

// reset makes the segment empty, with a new table, and returns the old one.
func (s *segment) reset(size int) (old []slot) {
	old = s.slots
	s.slots = make([]slot, size)
	s.count = 0
	s.slotBits = uint8(bits.TrailingZeros(uint(size)))
	return old
}

func (s *segment) resize(size int) { s.insertAll(s.reset(size)) }

// drain empties the segment in place, and appends its entries to dst.
func (s *segment) drain(dst []slot) []slot {
	for _, entry := range s.slots {
		if entry.used() {
			dst = append(dst, entry)
		}
	}
	clear(s.slots)
	s.count = 0
	return dst
}

func (s *segment) insertAll(entries []slot) {
	for _, entry := range entries {
		if entry.used() {
			s.insert(entry)
		}
	}
}

func (s *segment) insert(entry slot) {
	i := s.home(entry.hash)
	for s.slots[i].used() {
		i = s.next(i)
	}
	s.slots[i] = entry
	s.count++
}

// remove frees a slot, and shifts back the entries that were probed past it.
func (s *segment) remove(hole int) {
	mask := len(s.slots) - 1
	for i := s.next(hole); s.slots[i].used(); i = s.next(i) {
		if (i-s.home(s.slots[i].hash))&mask >= (i-hole)&mask {
			s.slots[hole], hole = s.slots[i], i
		}
	}
	s.slots[hole] = slot{}
	s.count--
}
