package table

import (
	"unsafe"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
)

// Seed keeps clients from choosing keys that collide.
type Seed uint64

// Hash returns a key's hash. The table uses its low 8 and high 40 bits.
func (s Seed) Hash(key []byte) uint64 { return xxh3.HashSeed(key, uint64(s)) }

// Table maps keys to records. It owns its segments, not the records.
type Table struct {
	routes   []route    // the directory; empty until the first insert
	shift    uint8      // 64 less the directory's depth
	owners   []*segment // the rest of the directory, which lookups do not need
	atDepth  [maxDepth + 1]int
	count    int
	volatile int
	sampleAt uint64 // the hash that Sample came to
	soonest  int64  // no deadline set since ResetSoonest is earlier
	arena    *arena.Arena
	seed     Seed
	ofTimed  bool // see NewOfTimed
}

// route is what a lookup needs to know of a segment.
type route struct {
	buckets *[bucketsPerSegment]bucket
	depth   uint8
}

func (r route) home(hash uint64) uint64 { return hash << (r.depth & 63) >> (64 - bucketBits) }

// bucket returns a bucket by its number, which wraps around. Indexing the array
// would check it for nil by reading its first line, and so miss the cache twice.
func (r route) bucket(i uint64) *bucket {
	return (*bucket)(unsafe.Add(unsafe.Pointer(r.buckets), i%bucketsPerSegment*uint64(unsafe.Sizeof(bucket{}))))
}

// New returns an empty table.
func New(a *arena.Arena, seed Seed) *Table {
	return &Table{arena: a, seed: seed, soonest: Never}
}

// NewOfTimed returns a table for timed records. It takes the soonest deadline of a
// record's elements for the deadline of the record.
func NewOfTimed(a *arena.Arena, seed Seed) *Table {
	t := New(a, seed)
	t.ofTimed = true
	return t
}

func (t *Table) deadlineOf(rec record.Record) int64 {
	if t.ofTimed {
		return rec.Soonest()
	}
	return rec.Deadline()
}

// Len returns the number of keys.
func (t *Table) Len() int { return t.count }

// Volatile returns the number of keys that have a deadline.
func (t *Table) Volatile() int { return t.volatile }

// Bytes returns the size of the segments.
func (t *Table) Bytes() int {
	segments := 0
	for _, n := range t.atDepth {
		segments += n
	}
	return segments * arena.PageBytes
}

func (t *Table) record(ref arena.Ref) record.Record { return record.At(t.arena.Pointer(ref)) }

// Find returns the record of a key, or zero values.
func (t *Table) Find(key []byte, hash uint64) (arena.Ref, record.Record) {
	if t.count == 0 {
		return 0, record.Record{}
	}
	r, tag := t.routes[hash>>t.shift], tagOf(hash)
	home := r.home(hash)
	for i := home; i < home+bucketsPerSegment; i++ {
		b := r.bucket(i)
		for slots := b.match(tag); slots != 0; slots = slots.rest() {
			ref := b.ref(slots.first())
			if rec := t.record(ref); rec.HasKey(key) {
				return ref, rec
			}
		}
		if b.passed == 0 {
			break
		}
	}
	return 0, record.Record{}
}

// Holds reports whether a record is in the table where a hash leads. It does not
// read the record, which may have been freed.
func (t *Table) Holds(hash uint64, ref arena.Ref) bool {
	if t.count == 0 {
		return false
	}
	r := t.routes[hash>>t.shift]
	for i := range uint64(bucketsPerSegment) {
		b := r.bucket(r.home(hash) + i)
		for slots := b.match(tagOf(hash)); slots != 0; slots = slots.rest() {
			if b.ref(slots.first()) == ref {
				return true
			}
		}
		if b.passed == 0 {
			break
		}
	}
	return false
}

// Reserve makes room for one Insert of the hash, which then cannot fail.
func (t *Table) Reserve(hash uint64) {
	if len(t.routes) == 0 {
		first := t.newSegment(0)
		t.routes = []route{first.route}
		t.owners = []*segment{first}
		t.shift = 64
		t.atDepth[0] = 1
	}
	for t.owners[hash>>t.shift].full() {
		t.split(hash)
	}
}

// Insert adds a key that is not in the table, after Reserve. A deadline of 0 is none.
func (t *Table) Insert(hash uint64, ref arena.Ref, deadline int64) {
	t.owners[hash>>t.shift].insert(hash, ref, deadline)
	t.count++
	t.noteDeadline(deadline)
}

func (t *Table) noteDeadline(deadline int64) {
	if deadline != 0 {
		t.volatile++
		t.soonest = min(t.soonest, deadline)
	}
}

// Replace points a key at another record, or notes its record's new deadline.
func (t *Table) Replace(hash uint64, old, ref arena.Ref, deadline int64) {
	s := t.owners[hash>>t.shift]
	b, slot, _ := s.locate(hash, old)
	t.volatile -= int(b.volatile >> slot & 1)
	s.volatile -= int(b.volatile >> slot & 1)
	b.set(slot, ref, deadline != 0)
	s.addDeadline(deadline)
	t.noteDeadline(deadline)
}

// Remove takes a key out of the table.
func (t *Table) Remove(hash uint64, ref arena.Ref) {
	s := t.owners[hash>>t.shift]
	if s.remove(hash, ref) {
		t.volatile--
	}
	t.count--
	for s.count <= mergeAt && s.depth > 0 && t.merge(hash) {
		s = t.owners[hash>>t.shift]
	}
}
