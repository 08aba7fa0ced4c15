package zset

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/packed"
)

// ref names a record of a store: its page, and its offset there in units of
// recordAlign. Page 0 is never used, so ref 0 is no record.
type ref uint32

const (
	recordAlign  = 16
	offsetBits   = 8
	pageBytes    = recordAlign << offsetBits
	minPageBytes = 128
	maxPages     = 1 << (32 - offsetBits)
	scoreBytes   = 8
)

func refAt(page uint32, offset int) ref { return ref(page<<offsetBits) | ref(offset/recordAlign) }

func (r ref) page() uint32 { return uint32(r >> offsetBits) }
func (r ref) offset() int  { return int(r&(1<<offsetBits-1)) * recordAlign }

// store holds records: a score, then a member as a packed entry. A dead record
// has the score NaN. Records are appended to the open page; one that would take
// more than half a page gets a page of its own.
type store struct {
	pages    []page
	unused   []uint32 // numbers of pages that were dropped
	open     uint32
	capacity int // of all pages, in bytes
	live     int
}

type page struct {
	records []byte
	live    int // bytes
}

func recordSize(member []byte) int {
	return (scoreBytes + packed.Size(len(member)) + recordAlign - 1) &^ (recordAlign - 1)
}

func (s *store) bytes() int {
	return s.capacity + cap(s.pages)*int(unsafe.Sizeof(page{})) + cap(s.unused)*4
}

func (s *store) record(r ref) []byte { return s.pages[r.page()].records[r.offset():] }

func (s *store) member(r ref) []byte {
	member, _ := packed.Next(s.pages[r.page()].records, r.offset()+scoreBytes)
	return member
}

func (s *store) score(r ref) float64 {
	return math.Float64frombits(binary.LittleEndian.Uint64(s.record(r)))
}

func (s *store) setScore(r ref, score float64) {
	binary.LittleEndian.PutUint64(s.record(r), math.Float64bits(score))
}

func (s *store) add(member []byte, score float64) ref {
	size, number := recordSize(member), s.open
	if size > pageBytes/2 {
		number = s.addPage(size)
	} else if number == 0 || s.pages[number].room() < size {
		// Pages start small, so that a set of a few long members stays small.
		number = s.addPage(max(size, min(s.live/2, pageBytes), minPageBytes))
		s.open = number
	}
	p := &s.pages[number]
	r := refAt(number, len(p.records))
	p.records = p.records[:len(p.records)+size]
	p.live += size
	s.live += size
	s.setScore(r, score)
	packed.Put(s.record(r)[scoreBytes:], member)
	return r
}

func (p *page) room() int { return min(cap(p.records), pageBytes) - len(p.records) }

func (s *store) addPage(size int) uint32 {
	var number uint32
	if n := len(s.unused); n > 0 {
		number = s.unused[n-1]
		s.unused = s.unused[:n-1]
	} else {
		if len(s.pages) == maxPages {
			panic(&arena.Exhausted{Bytes: size, Cause: errors.New("a sorted set cannot exceed 2^24 pages of members")})
		}
		number = uint32(max(len(s.pages), 1))
		s.pages = append(s.pages, make([]page, int(number)+1-len(s.pages))...)
	}
	// Grow rounds the capacity up to what the allocator really hands out.
	s.pages[number].records = slices.Grow([]byte(nil), size)
	s.capacity += cap(s.pages[number].records)
	return number
}

// remove kills a record, and reports whether its page is due for evacuation.
func (s *store) remove(r ref) (sparse bool) {
	p, size := &s.pages[r.page()], recordSize(s.member(r))
	s.setScore(r, math.NaN())
	p.live -= size
	s.live -= size
	return p.live*3 < len(p.records)
}

// evacuate copies the live records of a page to another and drops it. While
// moved runs, both copies can be read.
func (s *store) evacuate(number uint32, moved func(from, to ref)) {
	if number == s.open {
		s.open = 0
	}
	old := s.pages[number]
	for offset := 0; offset < len(old.records); {
		from := refAt(number, offset)
		member, score := s.member(from), s.score(from)
		if !math.IsNaN(score) {
			moved(from, s.add(member, score))
		}
		offset += recordSize(member)
	}
	s.live -= old.live
	s.capacity -= cap(old.records)
	s.pages[number] = page{}
	s.unused = append(s.unused, number)
}
