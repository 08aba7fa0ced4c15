package zset

import (
	"errors"
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/frozen"
)

// ref names a record of a store: its page, and the number of its head there.
// Page 0 is never used, so ref 0 is no record.
type ref uint32

const (
	minPageBytes   = 512
	usualPageBytes = 8 << 10
	maxPages       = 1 << (32 - headBits)
)

func refAt(page uint32, head int) ref { return ref(page<<headBits) | ref(head) }

func (r ref) page() uint32 { return uint32(r >> headBits) }
func (r ref) head() int    { return int(r % maxHeads) }

// store holds the records of a large set.
type store struct {
	pages  []page
	bins   bins
	unused uint32 // the first number of a dropped page; page.next has the following one
	newest uint32 // the page that records share which was added last

	count    int // of records
	live     int // bytes of records
	capacity int // bytes of pages
	// removed is the bytes of the records that were removed since the last evacuation.
	removed int
	// expected is what live is about to reach, during addAll.
	expected int
	frozen   *frozen.Value
}

func (s *store) bytes() int { return s.capacity + cap(s.pages)*int(unsafe.Sizeof(page{})) }

func (s *store) member(r ref) []byte { return s.pages[r.page()].member(r.head()) }
func (s *store) score(r ref) float64 { return s.pages[r.page()].score(r.head()) }

func (s *store) key(r ref) key {
	p := &s.pages[r.page()]
	return key{p.score(r.head()), p.member(r.head())}
}

func (s *store) setScore(r ref, score float64) {
	s.writable(r.page()).setScoreBits(r.head(), math.Float64bits(score))
}

// all yields the records page by page.
func (s *store) all(yield func(ref) bool) {
	for number := range s.pages {
		p := &s.pages[number]
		for i := range int(p.heads) {
			if !p.dead(i) && !yield(refAt(uint32(number), i)) {
				return
			}
		}
	}
}

// allocate returns at least so many bytes: all that the allocator really hands out.
func allocate(size int) []byte {
	bytes := slices.Grow([]byte(nil), size)
	return bytes[:cap(bytes)]
}

func (s *store) add(member []byte, score float64) (r ref) {
	size := recordSize(member)
	if size > maxPageBytes {
		r = refAt(s.addPage(hugePage(allocate(size)[:size], member, score)), 0)
	} else {
		number := s.bins.bestFit(s.pages, size)
		if number == 0 {
			number = s.addPage(emptyPage(allocate(s.pageSizeFor(size))))
			s.newest = number
		}
		r = refAt(number, s.writable(number).add(member, score))
		s.bins.update(s.pages, number)
	}
	s.count++
	s.live += size
	return r
}

// addAll fills an empty store with members, which it reads twice, in as few pages as it can.
func (s *store) addAll(members iter.Seq2[[]byte, float64]) {
	for member := range members {
		s.expected += recordSize(member)
	}
	for member, score := range members {
		s.add(member, score)
	}
	s.expected = 0
}

// pageSizeFor returns the size of a new page whose first record has a size. Pages
// grow with the set, so that the newest one's room is a small part of the whole.
func (s *store) pageSizeFor(size int) int {
	wanted := max(minPageBytes, s.live/16+2*s.count, min(4*size, s.live/8), s.expected-s.live+size-1)
	limit := min(max(usualPageBytes, 8*size), maxPageBytes)
	records := min(min(wanted, limit)/size, maxHeads)
	return max(records, 1) * size
}

func (s *store) addPage(p page) uint32 {
	number := s.unused
	switch {
	case number != 0:
		s.unused = s.pages[number].next
	case len(s.pages) == maxPages:
		panic(&arena.Exhausted{Bytes: len(p.bytes), Cause: errors.New("a sorted set cannot exceed 2^23 pages of members")})
	default:
		number = uint32(max(len(s.pages), 1))
		s.pages = append(s.pages, make([]page, int(number)+1-len(s.pages))...)
	}
	s.pages[number] = p
	s.capacity += cap(p.bytes)
	return number
}

func (s *store) dropPage(number uint32) {
	p := &s.pages[number]
	s.frozen.Keep(&p.piece)
	s.bins.remove(s.pages, number)
	s.capacity -= cap(p.bytes)
	*p = page{next: s.unused}
	s.unused = number
	if number == s.newest {
		s.newest = 0
	}
}

// trim gives back the room of the newest page, for a set that has just been built.
func (s *store) trim() {
	if s.newest == 0 {
		return
	}
	p := s.writable(s.newest)
	if int(p.free) < len(p.bytes)/8 {
		return
	}
	old := *p
	p.bytes = allocate(len(old.bytes) - int(old.free))
	p.refill(&old)
	s.capacity += cap(p.bytes) - cap(old.bytes)
	s.bins.update(s.pages, s.newest)
}

func (s *store) remove(r ref) {
	number, size := r.page(), recordSize(s.member(r))
	s.count--
	s.live -= size
	s.removed += size
	// The newest page stays even if it is empty, or a member that comes and goes would cost a page each time.
	p := &s.pages[number]
	if p.live == 1 && (number != s.newest || len(p.bytes) > usualPageBytes) {
		s.dropPage(number)
		return
	}
	s.writable(number).remove(r.head(), size)
	s.bins.update(s.pages, number)
}

// surplusPage returns a page whose records the others have ample room for, or 0.
func (s *store) surplusPage() uint32 {
	excess := s.capacity - s.live - (s.live/24 + 4*s.count)
	if excess <= 0 {
		return 0
	}
	number := s.bins.roomiest()
	p := &s.pages[number]
	// The room may be in pieces that fit no record. So removals have to pay for each evacuation.
	if excess < len(p.bytes) || 2*s.removed < len(p.bytes)-int(p.free) {
		return 0
	}
	return number
}

// evacuate copies the records of a page to others and drops it. While moved runs, both copies can be read.
func (s *store) evacuate(number uint32, moved func(from, to ref)) {
	s.bins.remove(s.pages, number)
	old := s.pages[number]
	for i := range int(old.heads) {
		if old.dead(i) {
			continue
		}
		member := old.member(i)
		moved(refAt(number, i), s.add(member, old.score(i)))
		s.count--
		s.live -= recordSize(member)
	}
	s.dropPage(number)
	s.removed = 0
}

func (s *store) clone() store {
	c := *s
	c.frozen = nil
	c.pages = slices.Clone(s.pages)
	for i := range c.pages {
		p := &c.pages[i]
		p.piece = 0
		p.bytes = slices.Clone(p.bytes) // which has the same size class
	}
	return c
}
