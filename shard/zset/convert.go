package zset

import (
	"iter"

	"github.com/darterdb/darter/shard"
)

// A set is packed while it is within both of these. They bound how far a search reads, and how much a change moves.
const (
	maxPackedMembers = 128
	maxPackedBytes   = 24 << 10
)

func fitsPacked(members, bytes int) bool {
	return members <= maxPackedMembers && bytes <= maxPackedBytes
}

// shouldPack reports whether a large set has shrunk well within the bounds, so
// that a set at a bound does not change its form with every command.
func (l *large) shouldPack() bool {
	return l.Len() <= maxPackedMembers*3/4 && l.store.live <= maxPackedBytes*7/8
}

// largeFrom returns a set of distinct members.
func largeFrom(members iter.Seq2[[]byte, float64], skiplist bool) *large {
	l := &large{skiplist: skiplist}
	l.store.addAll(members)
	l.buildIndex()
	l.buildTree()
	return l
}

// packedBytesOf returns the size of a packed set of members.
func packedBytesOf(members iter.Seq2[[]byte, float64], skiplist bool) int {
	total := headerBytes
	for member, score := range members {
		total += entrySize(member, packScore(storedScore(score, skiplist)))
	}
	return total
}

// fill writes a set of members, which come in order, and for which it has just the size.
func (s small) fill(members iter.Seq2[[]byte, float64], skiplist bool) {
	at, count := headerBytes, 0
	for member, score := range members {
		at += putEntry(s[at:], member, packScore(storedScore(score, skiplist)))
		count++
	}
	s.setHeader(count, skiplist)
}

// packIfShrunk follows a removal from the large set in a cell.
func packIfShrunk(cell *shard.Cell, l *large) {
	if !l.shouldPack() || l.Len() == 0 {
		return
	}
	s := make(small, packedBytesOf(l.all, l.skiplist))
	s.fill(l.all, l.skiplist)
	cell.Repack(s)
}
