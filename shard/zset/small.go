package zset

import (
	"encoding/binary"
	"slices"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// small is a packed set: a count, then in order each member as a packed entry
// followed by its score. The empty set has no bytes at all.
type small []byte

const countBytes = 4

// position is where a member's entry is in a packed set.
type position struct {
	start, end int
	rank       int
	score      float64
}

func (s small) len() int {
	if len(s) == 0 {
		return 0
	}
	return int(binary.LittleEndian.Uint32(s))
}

func (s small) setLen(n int) { binary.LittleEndian.PutUint32(s, uint32(n)) }

func (s small) entry(at int) (member []byte, score float64, next int) {
	member, at = packed.Next(s, at)
	return member, readScore(s[at:]), at + scoreSize(s[at])
}

// skip returns the offset n entries after another.
func (s small) skip(at, n int) int {
	for range n {
		_, at = packed.Next(s, at)
		at += scoreSize(s[at])
	}
	return at
}

// skipWhile returns the rank and offset of the first entry that fails a test.
func (s small) skipWhile(test func(member []byte, score float64) bool) (rank, at int) {
	for at = countBytes; at < len(s); rank++ {
		member, score, next := s.entry(at)
		if !test(member, score) {
			break
		}
		at = next
	}
	return rank, at
}

func (s small) find(member []byte) (position, bool) {
	// Members tend to share a prefix, so the last byte rules most of them out.
	last := len(member) - 1
	for at, rank := countBytes, 0; at < len(s); rank++ {
		candidate, scoreAt := packed.Next(s, at)
		next := scoreAt + scoreSize(s[scoreAt])
		if len(candidate) == len(member) &&
			(last < 0 || candidate[last] == member[last] && string(candidate) == string(member)) {
			return position{at, next, rank, readScore(s[scoreAt:])}, true
		}
		at = next
	}
	return position{}, false
}

// offsetFor returns the offset of the first entry that does not precede a member.
func (s small) offsetFor(member []byte, score float64) int {
	at := countBytes
	for at < len(s) {
		other, scoreAt := packed.Next(s, at)
		if !precedes(readScore(s[scoreAt:]), other, score, member) {
			break
		}
		at = scoreAt + scoreSize(s[scoreAt])
	}
	return at
}

func (s small) walk(span Span, yield func([]byte, float64) bool) {
	at := s.skip(countBytes, span.From)
	for range span.Len() {
		member, score, next := s.entry(at)
		if !yield(member, score) {
			return
		}
		at = next
	}
}

func (s small) walkBack(span Span, yield func([]byte, float64) bool) {
	offsets := make([]uint32, 0, 128) // on the stack, under the default limit
	for at := s.skip(countBytes, span.From); len(offsets) < span.Len(); at = s.skip(at, 1) {
		offsets = append(offsets, uint32(at))
	}
	for _, at := range slices.Backward(offsets) {
		if member, score, _ := s.entry(int(at)); !yield(member, score) {
			return
		}
	}
}

func entrySize(member []byte, score packedScore) int {
	return packed.Size(len(member)) + score.size()
}

func putEntry(dst, member []byte, score packedScore) int {
	n := packed.Put(dst, member)
	return n + score.put(dst[n:])
}

func insertSmall(cell *shard.Cell, member []byte, score float64) {
	s, encoded := small(cell.Bytes()), packScore(score)
	count, size := s.len(), entrySize(member, encoded)
	if count == 0 {
		putEntry(cell.Splice(0, 0, countBytes+size)[countBytes:], member, encoded)
	} else {
		putEntry(cell.Splice(s.offsetFor(member, score), 0, size), member, encoded)
	}
	small(cell.Bytes()).setLen(count + 1)
}

// moveSmall gives a member another score. It resizes the entry where it is, which
// is the only step that can fail, and then slides the entries that it passes.
func moveSmall(cell *shard.Cell, from position, member []byte, score float64) {
	to, encoded := small(cell.Bytes()).offsetFor(member, score), packScore(score)
	oldSize, size := from.end-from.start, entrySize(member, encoded)
	if size != oldSize {
		cell.Splice(from.start, oldSize, size)
	}
	cell.Touch()
	s := cell.Bytes()
	if to > from.start {
		to -= oldSize
		copy(s[from.start:to], s[from.start+size:])
	} else {
		copy(s[to+size:], s[to:from.start])
	}
	putEntry(s[to:], member, encoded)
}

// cutSmall removes the n entries between two offsets.
func cutSmall(cell *shard.Cell, start, end, n int) {
	left := small(cell.Bytes()).len() - n
	if left == 0 {
		cell.SetBytes(nil)
		return
	}
	cell.Splice(start, end-start, 0)
	small(cell.Bytes()).setLen(left)
}
