// Package shardset is a set of shards, by their numbers.
package shardset

import "math/bits"

// Max bounds the number of shards, so that an entry of the order fits a cache line.
const Max = 256

// Set has a bit for each shard. The zero value is empty.
type Set [Max / 64]uint64

// Of returns the set of one shard.
func Of(shard int) (s Set) {
	s.Add(shard)
	return s
}

// Below returns the set of the first n shards.
func Below(n int) (s Set) {
	for shard := range n {
		s.Add(shard)
	}
	return s
}

// Add puts a shard in.
func (s *Set) Add(shard int) { s[uint8(shard)/64] |= 1 << (shard & 63) }

// Has reports whether a shard is in.
func (s *Set) Has(shard int) bool { return s[uint8(shard)/64]>>(shard&63)&1 != 0 }

// AddAll puts another set's shards in.
func (s *Set) AddAll(other *Set) {
	for i, word := range other {
		s[i] |= word
	}
}

// Covers reports whether all of another set's shards are in.
func (s *Set) Covers(other *Set) bool {
	union := *s
	union.AddAll(other)
	return union == *s
}

// Len returns the number of shards.
func (s *Set) Len() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// First returns the lowest shard, or -1 if there is none.
func (s *Set) First() int {
	for shard := range s.All {
		return shard
	}
	return -1
}

// All yields the shards, from the lowest.
func (s *Set) All(yield func(shard int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(i*64 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}
