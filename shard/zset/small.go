package zset

import (
	"encoding/binary"
	"slices"
	"sort"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// small is a packed set: a header, then in order one packed entry for each member,
// which holds its score and then its bytes. The empty set has no bytes at all.
type small []byte

const (
	// The header has a byte for the number of members, and one that is 1 in a skiplist (see Limits).
	headerBytes = 2
	// maxRun bounds how far a search looks past the entry that it is after.
	maxRun = 16
)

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
	return int(s[0])
}

func (s small) skiplist() bool { return len(s) > 0 && s[1] != 0 }

func (s small) setLen(n int) { s[0] = byte(n) }

func (s small) setHeader(n int, skiplist bool) {
	s.setLen(n)
	s[1] = 0
	if skiplist {
		s[1] = 1
	}
}

func (s small) entry(at int) (member []byte, score float64, next int) {
	data, next := packed.Next(s, at)
	return memberIn(data), readScore(data), next
}

func memberIn(data []byte) []byte { return data[scoreSize(data[0]):] }

// skip returns the offset n entries after another.
func (s small) skip(at, n int) int {
	for range n {
		_, at = packed.Next(s, at)
	}
	return at
}

// skipWhile returns the rank of the first entry that fails a test.
func (s small) skipWhile(test func(member []byte, score float64) bool) (rank int) {
	for at := headerBytes; at < len(s); rank++ {
		member, score, next := s.entry(at)
		if !test(member, score) {
			break
		}
		at = next
	}
	return rank
}

// stride returns the size of the entry at an offset, and of its length. Runs of
// entries are often equally large: while the guess holds, the processor need not
// wait for each length to find the next entry.
func (s small) stride(at int) (size, lengthBytes int) {
	data, next := packed.Next(s, at)
	return next - at, next - at - len(data)
}

func (s small) find(member []byte) (position, bool) {
	for at, rank := headerBytes, 0; at < len(s); rank++ {
		size, lengthBytes := s.stride(at)
		if next := packed.SkipOthers(s, at, member); next > at {
			rank += (next - at) / size
			at = next
		}
		if size > len(member) && packed.EndsWith(s, at+size, member) {
			if data := s[at+lengthBytes : at+size]; len(memberIn(data)) == len(member) {
				return position{at, at + size, rank, readScore(data)}, true
			}
		}
		at += size
	}
	return position{}, false
}

// offsetFor returns the offset of the first entry, from an offset on, that does
// not precede a member.
func (s small) offsetFor(at int, member []byte, score float64) int {
	precedes := func(data []byte) bool {
		other := readScore(data)
		return other < score || other == score && string(memberIn(data)) < string(member)
	}
	for at < len(s) {
		// Only the last of a run of equally large entries is decoded.
		size, lengthBytes := s.stride(at)
		run := 1
		for lengthBytes == 1 && at+run*size < len(s) && s[at+run*size] == s[at] && run < maxRun {
			run++
		}
		if end := at + run*size; precedes(s[end-size+lengthBytes : end]) {
			at = end
			continue
		}
		return at + size*sort.Search(run-1, func(i int) bool { return !precedes(s[at+i*size+lengthBytes : at+(i+1)*size]) })
	}
	return at
}

func (s small) all(yield func([]byte, float64) bool) { s.walk(Span{0, s.len()}, yield) }

func (s small) walk(span Span, yield func([]byte, float64) bool) {
	at := s.skip(headerBytes, span.From)
	for range span.Len() {
		member, score, next := s.entry(at)
		if !yield(member, score) {
			return
		}
		at = next
	}
}

func (s small) walkBack(span Span, yield func([]byte, float64) bool) {
	offsets := make([]uint32, 0, maxPackedMembers)
	for at := s.skip(headerBytes, span.From); len(offsets) < span.Len(); at = s.skip(at, 1) {
		offsets = append(offsets, uint32(at))
	}
	for _, at := range slices.Backward(offsets) {
		if member, score, _ := s.entry(int(at)); !yield(member, score) {
			return
		}
	}
}

func entrySize(member []byte, score packedScore) int {
	return packed.Size(score.size() + len(member))
}

func putEntry(dst, member []byte, score packedScore) int {
	n := binary.PutUvarint(dst, uint64(score.size()+len(member)))
	n += score.put(dst[n:])
	return n + copy(dst[n:], member)
}

func insertSmall(cell *shard.Cell, member []byte, score float64, skiplist bool) {
	s, encoded := small(cell.Bytes()), packScore(score)
	count, size := s.len(), entrySize(member, encoded)
	if count == 0 {
		putEntry(cell.Splice(0, 0, headerBytes+size)[headerBytes:], member, encoded)
	} else {
		putEntry(cell.Splice(s.offsetFor(headerBytes, member, score), 0, size), member, encoded)
	}
	small(cell.Bytes()).setHeader(count+1, skiplist)
}

// moveSmall gives a member another score. It resizes the entry where it is, which
// is the only step that can fail, and then slides the entries that it passes.
func moveSmall(cell *shard.Cell, from position, member []byte, score float64) {
	searchFrom := headerBytes
	if score > from.score {
		searchFrom = from.end
	}
	to, encoded := small(cell.Bytes()).offsetFor(searchFrom, member, score), packScore(score)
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

// cutSmall removes the entries between two offsets, which are those of a span.
func cutSmall(cell *shard.Cell, start, end int, span Span) {
	left := small(cell.Bytes()).len() - span.Len()
	if left == 0 {
		cell.SetBytes(nil)
		return
	}
	cell.Splice(start, end-start, 0)
	small(cell.Bytes()).setLen(left)
	if cell.Timed() {
		cell.RemovedElements(span.From, span.Len())
	}
}
