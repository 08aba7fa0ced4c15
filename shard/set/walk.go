package set

import (
	"iter"
	"math/rand/v2"

	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

// All yields every member; packed integers come in ascending order. The set must
// not change meanwhile. Here, as in Scan, Sample and Draws, a member's bytes are
// valid only until the next member.
func (s Set) All() iter.Seq[[]byte] {
	// A literal inlines where a method value does not, which keeps the caller's loop off the heap.
	return func(yield func(member []byte) bool) { s.each(yield) }
}

func (s Set) each(yield func(member []byte) bool) {
	switch ints, words, large := s.form(); {
	case large != nil:
		for member := range large.All() {
			if !yield(member) {
				return
			}
		}
	case ints != nil:
		ints.each(yield)
	default:
		words.each(yield)
	}
}

func (s integers) each(yield func(member []byte) bool) {
	text := make([]byte, 0, maxDigits)
	for rank := range s.len() {
		if !yield(s.appendText(text, rank)) {
			return
		}
	}
}

func (l list) each(yield func(member []byte) bool) {
	for at := listHeaderBytes; at < len(l); {
		var member []byte
		member, at = packed.Next(l, at)
		if !yield(member) {
			return
		}
	}
}

// Freeze is [dict.Dict.Freeze], for a large set.
func (s Set) Freeze(pieces *frozen.Value) dict.Frozen {
	_, _, large := s.form()
	return large.Freeze(pieces)
}

// Scan is [dict.Dict.Scan]. It visits all of a packed set in one call.
func (s Set) Scan(cursor uint64, count int, visit func(member []byte)) uint64 {
	if _, _, large := s.form(); large != nil {
		return large.Scan(cursor, count, func(member, _ []byte) { visit(member) })
	}
	for member := range s.All() {
		visit(member)
	}
	return 0
}

// AppendRandom appends a random member of a set that is not empty.
func (s Set) AppendRandom(dst []byte) []byte {
	switch ints, words, large := s.form(); {
	case large != nil:
		member, _ := large.Random()
		return append(dst, member...)
	case ints != nil:
		return ints.appendText(dst, rand.IntN(ints.len()))
	default:
		return append(dst, words.at(rand.IntN(words.len()))...)
	}
}

// Sample visits count different members chosen at random, or all if there are
// no more than that.
func (s Set) Sample(count int, visit func(member []byte)) {
	if _, _, large := s.form(); large != nil {
		large.Sample(count, func(member, _ []byte) { visit(member) })
		return
	}
	lottery := dict.Lottery{Winners: count, Entrants: s.Len()}
	for member := range s.All() {
		if lottery.Draw() {
			visit(member)
		}
	}
}

// Draws yields random members of a set that is not empty, without end.
func (s Set) Draws() iter.Seq[[]byte] {
	return func(yield func(member []byte) bool) {
		if _, words, _ := s.form(); words != nil {
			// A list is slow to index, but its members stay where they are.
			members := make([][]byte, 0, words.len())
			for member := range s.All() {
				members = append(members, member)
			}
			for yield(members[rand.IntN(len(members))]) {
			}
			return
		}
		for member := s.AppendRandom(nil); yield(member); {
			member = s.AppendRandom(member[:0])
		}
	}
}
