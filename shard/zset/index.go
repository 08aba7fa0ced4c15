package zset

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/zeebo/xxh3"
)

// The average number of members in a segment at which one segment is split in
// two, or two are merged.
const (
	splitLoad = 1024
	mergeLoad = 320
)

// hashSeed is the same for all sets, so a cursor outlives the rebuilding of one.
var hashSeed = rand.Uint64()

func hashOf(member []byte) uint32 { return uint32(xxh3.HashSeed(member, hashSeed)) }

// index maps hashes to refs by linear hashing over segments: a segment's number
// is the top bits of its hashes, reversed.
type index struct {
	segments []segment
	count    int
	slots    int
}

// newIndex returns an empty index that takes count members with hardly a change of size.
func newIndex(count int) index {
	x := index{segments: make([]segment, count/splitLoad+1)}
	deepest := bits.Len(uint(len(x.segments) - 1))
	half := 1 << deepest / 2
	for number := range x.segments {
		depth := deepest
		if number < half && number+half >= len(x.segments) {
			depth-- // It has yet to be split.
		}
		x.segments[number] = newSegment(uint8(depth), count>>depth, builtLoad)
		x.slots += len(x.segments[number].slots)
	}
	return x
}

func (x *index) clone() index {
	c := index{slices.Clone(x.segments), x.count, x.slots}
	for i := range c.segments {
		c.segments[i].slots = slices.Clone(c.segments[i].slots)
	}
	return c
}

func (x *index) bytes() int {
	return x.slots*slotBytes + cap(x.segments)*int(unsafe.Sizeof(segment{}))
}

func (x *index) segmentFor(hash uint32) *segment {
	mask := 1<<bits.Len(uint(len(x.segments)-1)) - 1
	number := int(bits.Reverse32(hash)) & mask
	if number >= len(x.segments) {
		number &= mask >> 1
	}
	return &x.segments[number]
}

// find returns the ref of a member, or 0.
func (x *index) find(records *store, hash uint32, member []byte) ref {
	if x.count == 0 {
		return 0
	}
	s := x.segmentFor(hash)
	for i := s.home(hash); s.slots[i] != 0; i = s.next(i) {
		if entry := s.slots[i]; entry.hash() == hash && string(records.member(entry.ref())) == string(member) {
			return entry.ref()
		}
	}
	return 0
}

func (x *index) insert(hash uint32, r ref) {
	if len(x.segments) == 0 {
		x.segments = make([]segment, 1)
	}
	s := x.segmentFor(hash)
	if s.full() {
		x.resize(s)
	}
	s.insert(slotOf(hash, r))
	x.count++
	if x.count > len(x.segments)*splitLoad {
		x.split()
	}
}

func (x *index) remove(hash uint32, r ref) {
	s := x.segmentFor(hash)
	s.remove(slotOf(hash, r))
	if s.sparse() {
		x.resize(s)
	}
	x.count--
	if x.count < (len(x.segments)-1)*mergeLoad {
		x.merge()
	}
}

func (x *index) replace(hash uint32, from, to ref) {
	s := x.segmentFor(hash)
	s.slots[s.locate(hash, slotOf(hash, from))] = slotOf(hash, to)
}

// renew empties a segment and gives it room for count members.
func (x *index) renew(s *segment, depth uint8, count int) (old segment) {
	old, *s = *s, newSegment(depth, count, resizedLoad)
	x.slots += len(s.slots) - len(old.slots)
	return old
}

func (x *index) resize(s *segment) {
	old := x.renew(s, s.depth, int(s.count)+1)
	s.insertAll(old.slots)
}

// lastPair returns the last segment, and the one that it is split from.
func (x *index) lastPair() (low, high *segment) {
	last := len(x.segments) - 1
	return &x.segments[last&^(1<<(bits.Len(uint(last))-1))], &x.segments[last]
}

func (x *index) split() {
	x.segments = append(x.segments, segment{})
	low, high := x.lastPair()
	depth, moving := low.depth+1, 0
	for _, entry := range low.slots {
		moving += int(entry.hash() >> (32 - depth) & 1)
	}
	x.renew(high, depth, moving)
	old := x.renew(low, depth, int(low.count)-moving)
	for _, entry := range old.slots {
		if entry != 0 {
			x.segmentFor(entry.hash()).insert(entry)
		}
	}
}

func (x *index) merge() {
	low, high := x.lastPair()
	old := x.renew(low, low.depth-1, int(low.count+high.count))
	low.insertAll(old.slots)
	low.insertAll(high.slots)
	x.slots -= len(high.slots)
	*high = segment{}
	x.segments = x.segments[:len(x.segments)-1]
}

// scan visits, a home at a time, about count refs whose hashes are at least the
// cursor. It returns the hash to go on from, or 0 after the last.
func (x *index) scan(cursor uint64, count int, visit func(ref)) uint64 {
	for x.count > 0 && cursor <= math.MaxUint32 {
		if count <= 0 {
			return cursor
		}
		from := uint32(cursor)
		s := x.segmentFor(from)
		home := s.home(from)
		for i := home; s.slots[i] != 0; i = s.next(i) {
			if hash := s.slots[i].hash(); hash >= from && s.home(hash) == home {
				visit(s.slots[i].ref())
				count--
			}
		}
		cursor = s.afterHome(from)
	}
	return 0
}
