package table

import (
	"math"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	bucketBits        = 7
	bucketsPerSegment = 1 << bucketBits
	slotsPerSegment   = bucketsPerSegment * slotsPerBucket
	splitAt           = slotsPerSegment * 85 / 100
	mergeAt           = slotsPerSegment * 40 / 100 // keys in two siblings together
	maxPassed         = slotsPerSegment / 5        // more than inserts alone cause by splitAt
	maxDepth          = positionBits - bucketBits

	// Never is the soonest deadline of keys that have none.
	Never = math.MaxInt64
)

type segment struct {
	route
	page     arena.Ref
	count    int
	volatile int
	passed   int   // the sum over its buckets
	soonest  int64 // no key here expires earlier
}

func (t *Table) newSegment(depth uint8) *segment {
	s := &segment{page: t.arena.AllocPage()}
	s.buckets = (*[bucketsPerSegment]bucket)(t.arena.Pointer(s.page))
	s.reset(depth)
	return s
}

func (s *segment) reset(depth uint8) {
	clear(s.buckets[:])
	s.depth = depth
	s.count = 0
	s.volatile = 0
	s.passed = 0
	s.soonest = Never
}

// full reports whether the segment must split before an insert. Keys do not move
// back when a removal makes room, so in a dense segment whose keys come and go
// the overflows pile up, until a miss would read dozens of buckets.
func (s *segment) full() bool {
	return s.count >= splitAt || s.passed > maxPassed && s.count > mergeAt
}

func (s *segment) addDeadline(deadline int64) {
	if deadline != 0 {
		s.volatile++
		s.soonest = min(s.soonest, deadline)
	}
}

func (s *segment) insert(hash uint64, ref arena.Ref, deadline int64) {
	for i := s.home(hash); ; i++ {
		b := s.bucket(i)
		if free := b.match(0); free != 0 {
			b.tags[free.first()] = tagOf(hash)
			b.set(free.first(), ref, deadline != 0)
			s.count++
			s.addDeadline(deadline)
			return
		}
		b.passed++
		s.passed++
	}
}

// locate finds the slot of a record, and how many buckets past its home that is.
func (s *segment) locate(hash uint64, ref arena.Ref) (b *bucket, slot int, distance uint64) {
	for ; distance < bucketsPerSegment; distance++ {
		b = s.bucket(s.home(hash) + distance)
		for slots := b.match(tagOf(hash)); slots != 0; slots = slots.rest() {
			if b.ref(slots.first()) == ref {
				return b, slots.first(), distance
			}
		}
	}
	panic("table: the record is not in the table")
}

func (s *segment) remove(hash uint64, ref arena.Ref) (wasVolatile bool) {
	b, slot, distance := s.locate(hash, ref)
	wasVolatile = b.volatile>>slot&1 != 0
	s.volatile -= int(b.volatile >> slot & 1)
	b.tags[slot] = 0
	b.set(slot, 0, false)
	for i := range distance {
		s.bucket(s.home(hash)+i).passed--
	}
	s.count--
	s.passed -= int(distance)
	return wasVolatile
}

// collect appends the records of a segment, or only those with a deadline, and
// starts loading them.
func (t *Table) collect(refs []arena.Ref, s *segment, onlyVolatile bool) []arena.Ref {
	for i := range s.buckets {
		refs = t.collectBucket(refs, &s.buckets[i], onlyVolatile)
	}
	return refs
}

func (t *Table) collectBucket(refs []arena.Ref, b *bucket, onlyVolatile bool) []arena.Ref {
	slots := b.volatile
	if !onlyVolatile {
		slots = b.occupied()
	}
	for ; slots != 0; slots = slots.rest() {
		ref := b.ref(slots.first())
		prefetch.Line(t.arena.Pointer(ref))
		refs = append(refs, ref)
	}
	return refs
}

// refill puts collected records into the segments that the directory now gives.
func (t *Table) refill(refs []arena.Ref) {
	for _, ref := range refs {
		rec := t.record(ref)
		hash := t.seed.Hash(rec.Key())
		t.owners[hash>>t.shift].insert(hash, ref, t.deadlineOf(rec))
	}
}

// install makes the directory send a segment's whole range, which holds hash, to it.
func (t *Table) install(s *segment, hash uint64) {
	span := uint64(len(t.routes)) >> s.depth
	first := hash >> t.shift &^ (span - 1)
	for i := first; i < first+span; i++ {
		t.routes[i], t.owners[i] = s.route, s
	}
}

func (t *Table) split(hash uint64) {
	s := t.owners[hash>>t.shift]
	sibling := t.newSegment(s.depth + 1)
	if s.depth == 64-t.shift {
		t.resizeDirectory(t.shift - 1)
	}
	var space [slotsPerSegment]arena.Ref
	refs := t.collect(space[:0], s, false)
	t.atDepth[s.depth]--
	t.atDepth[s.depth+1] += 2
	s.reset(s.depth + 1)
	t.install(s, hash)
	t.install(sibling, hash^1<<(64-s.depth))
	t.refill(refs)
}

// merge joins the segment of a hash with its sibling, if they are small enough.
func (t *Table) merge(hash uint64) bool {
	s := t.owners[hash>>t.shift]
	sibling := t.owners[(hash^1<<(64-s.depth))>>t.shift]
	if sibling.depth != s.depth || s.count+sibling.count > mergeAt {
		return false
	}
	var space [mergeAt]arena.Ref
	refs := t.collect(t.collect(space[:0], s, false), sibling, false)
	t.arena.FreePage(sibling.page)
	t.atDepth[s.depth] -= 2
	t.atDepth[s.depth-1]++
	s.reset(s.depth - 1)
	t.install(s, hash)
	t.refill(refs)
	if t.atDepth[64-t.shift] == 0 {
		t.resizeDirectory(t.shift + 1)
	}
	return true
}

func (t *Table) resizeDirectory(shift uint8) {
	routes, owners := make([]route, 1<<(64-shift)), make([]*segment, 1<<(64-shift))
	for i := range routes {
		old := uint64(i) << shift >> t.shift
		routes[i], owners[i] = t.routes[old], t.owners[old]
	}
	t.routes, t.owners, t.shift = routes, owners, shift
}
