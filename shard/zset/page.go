package zset

import (
	"encoding/binary"
	"math"
	"sync"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

const (
	scoreBytes = 8
	headBytes  = scoreBytes + 2
	headBits   = 9
	maxHeads   = 1 << headBits
	// maxPageBytes bounds a page that records share. A longer record has a page of exactly its size.
	maxPageBytes = 32 << 10
	// deadScore is a NaN. Its low bits continue the list of a page's dead heads.
	deadScore = 0x7ff8 << 48
	// compactionGain is the free bytes for each head that make a page worth compacting again.
	compactionGain = 2
)

// page holds records. A record is a head, which has its score and the offset of its
// member, and the member as a packed entry:
//
//	head 0, head 1, ...   gap   ..., member, hole, member
//
// A record is known by the number of its head, so the members can be moved together
// without anyone being told. A dead head keeps the offset of the hole that it left, or 0.
type page struct {
	bytes      []byte
	piece      frozen.Piece
	prev, next uint32 // the pages beside it in its bin

	heads, live uint16
	firstDead   uint16 // one more than the number of a head, or 0
	gapEnd      uint16
	free        uint16 // bytes in the gap and the holes
	bin         uint8
	// mayCompact says that the holes count as room.
	mayCompact bool
}

func recordSize(member []byte) int { return headBytes + packed.Size(len(member)) }

func emptyPage(bytes []byte) page {
	return page{bytes: bytes, gapEnd: uint16(len(bytes)), free: uint16(len(bytes)), mayCompact: true}
}

// hugePage returns a page with one record, which takes all its bytes.
func hugePage(bytes, member []byte, score float64) page {
	p := page{bytes: bytes, heads: 1, live: 1, gapEnd: headBytes}
	p.put(0, headBytes, member, score)
	return p
}

func (p *page) huge() bool { return len(p.bytes) > maxPageBytes }

func (p *page) head(i int) *[headBytes]byte { return (*[headBytes]byte)(p.bytes[i*headBytes:]) }

func (p *page) scoreBits(i int) uint64 { return binary.LittleEndian.Uint64(p.head(i)[:]) }
func (p *page) score(i int) float64    { return math.Float64frombits(p.scoreBits(i)) }
func (p *page) offset(i int) int       { return int(binary.LittleEndian.Uint16(p.head(i)[scoreBytes:])) }
func (p *page) dead(i int) bool        { return math.IsNaN(p.score(i)) }

func (p *page) setScoreBits(i int, bits uint64) { binary.LittleEndian.PutUint64(p.head(i)[:], bits) }

func (p *page) setOffset(i, at int) {
	binary.LittleEndian.PutUint16(p.head(i)[scoreBytes:], uint16(at))
}

func (p *page) member(i int) []byte {
	member, _ := packed.Next(p.bytes, p.offset(i))
	return member
}

func (p *page) put(i, at int, member []byte, score float64) {
	p.setScoreBits(i, math.Float64bits(score))
	p.setOffset(i, at)
	packed.Put(p.bytes[at:], member)
}

// gap returns the size of the largest record that fits without a compaction or a hole.
func (p *page) gap() int {
	gap := int(p.gapEnd) - int(p.heads)*headBytes
	if p.firstDead != 0 {
		gap += headBytes
	}
	return gap
}

// room returns the size of the largest record that the page takes.
func (p *page) room() int {
	switch {
	case p.firstDead == 0 && p.heads == maxHeads:
		return 0
	case !p.mayCompact:
		return p.gap()
	case p.firstDead != 0:
		return int(p.free) + headBytes
	}
	return int(p.free)
}

// add stores a record that there is room for, and returns the number of its head.
func (p *page) add(member []byte, score float64) int {
	size := packed.Size(len(member))
	at := p.holeFor(member)
	if at == 0 {
		if p.gap() < headBytes+size {
			p.compact()
		}
		p.gapEnd -= uint16(size)
		at = int(p.gapEnd)
	}
	i := p.takeHead()
	p.put(i, at, member, score)
	p.free -= uint16(size)
	p.live++
	return i
}

// holeFor returns the offset of the first dead head's hole if a member fits there, or else 0.
func (p *page) holeFor(member []byte) int {
	i := int(p.firstDead) - 1
	if i < 0 || p.offset(i) == 0 || len(p.member(i)) < len(member) {
		return 0
	}
	return p.offset(i)
}

func (p *page) takeHead() int {
	if i := int(p.firstDead) - 1; i >= 0 {
		p.firstDead = uint16(p.scoreBits(i))
		return i
	}
	p.heads++
	p.free -= headBytes
	return int(p.heads) - 1
}

func (p *page) markDead(i int) {
	p.setScoreBits(i, deadScore|uint64(p.firstDead))
	p.firstDead = uint16(i + 1)
}

// remove kills a record of a size.
func (p *page) remove(i, size int) {
	p.markDead(i)
	p.live--
	p.free += uint16(size - headBytes)
	if p.free >= compactionGain*p.heads {
		p.mayCompact = true
	}
}

var scratchPages = sync.Pool{New: func() any { return new([maxPageBytes]byte) }}

// compact turns the holes into gap.
func (p *page) compact() {
	scratch := scratchPages.Get().(*[maxPageBytes]byte)
	defer scratchPages.Put(scratch)
	old := page{bytes: scratch[:copy(scratch[:], p.bytes)], heads: p.heads}
	p.refill(&old)
}

// refill overwrites the page with the records of another, which keep their numbers.
func (p *page) refill(from *page) {
	heads := int(from.heads)
	for heads > 0 && from.dead(heads-1) {
		heads--
	}
	copy(p.bytes, from.bytes[:heads*headBytes])
	p.firstDead = 0
	at := len(p.bytes)
	// The lowest dead heads are used again first, so that the highest can go next time.
	for i := heads - 1; i >= 0; i-- {
		if from.dead(i) {
			p.markDead(i)
			p.setOffset(i, 0)
			continue
		}
		start := from.offset(i)
		_, end := packed.Next(from.bytes, start)
		at -= end - start
		copy(p.bytes[at:], from.bytes[start:end])
		p.setOffset(i, at)
	}
	p.heads = uint16(heads)
	p.gapEnd = uint16(at)
	p.free = uint16(at - heads*headBytes)
	p.mayCompact = false
}
