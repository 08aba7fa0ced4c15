package set

import (
	"iter"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// Elements lets the members of sets expire.
type Elements struct{}

// Feature implements shard.Elements.
func (Elements) Feature() shard.Features { return shard.MemberDeadlines }

// Rank implements shard.Elements.
func (Elements) Rank(small, member []byte) (rank int, found bool) {
	if !isList(small) {
		return integers(small).find(member)
	}
	at, found := list(small).find(member)
	return list(small).rankAt(at), found
}

// Names implements shard.Elements.
func (Elements) Names(small []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if isList(small) {
			list(small).each(yield)
		} else {
			integers(small).each(yield)
		}
	}
}

// AppendKept implements shard.Elements.
func (Elements) AppendKept(dst, small []byte, keep func(rank int) bool) []byte {
	if isList(small) {
		return packed.AppendKept(dst, small, listHeaderBytes, 1, keep)
	}
	ints, start := integers(small), len(dst)
	dst = append(dst, small[0])
	for rank := range ints.len() {
		if keep(rank) {
			dst = append(dst, small[1+rank*ints.width():][:ints.width()]...)
		}
	}
	if len(dst) == start+1 {
		return dst[:start]
	}
	return dst
}

// Repack implements shard.RepackedElements.
func (Elements) Repack(cell *shard.Cell) {
	s := Of(cell, Limits{})
	if _, _, large := s.form(); large.Small() {
		s.repack(large)
	}
}
