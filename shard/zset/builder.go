package zset

import (
	"iter"

	"github.com/darterdb/darter/shard"
)

// Builder collects members in any order, apart from any key, and orders them
// once. It copies them, so they may come from the key that it is stored in.
// The zero value is empty.
type Builder struct {
	set     large
	ordered bool // whether the set's tree is up to date
	longest int
}

// Len returns the number of members.
func (b *Builder) Len() int { return b.set.Len() }

// Has reports whether a member has been added.
func (b *Builder) Has(member []byte) bool {
	_, r := b.set.find(member)
	return r != 0
}

// Add adds a member and reports true, or leaves alone one that is there already.
// The score must not be NaN.
func (b *Builder) Add(member []byte, score float64) bool {
	before := b.Len()
	b.Merge(member, score, func(old, _ float64) float64 { return old })
	return b.Len() > before
}

// Merge adds a member, or combines its score so far with another.
func (b *Builder) Merge(member []byte, score float64, combine func(old, score float64) float64) {
	b.ordered = false
	records := &b.set.store
	hash, r := b.set.find(member)
	if r != 0 {
		records.setScore(r, combine(records.score(r), score))
		return
	}
	b.set.index.insert(hash, records.add(member, score))
	b.longest = max(b.longest, len(member))
}

func (b *Builder) order() {
	if !b.ordered {
		b.set.buildTree()
		b.ordered = true
	}
}

// All returns every member and its score, in order.
func (b *Builder) All() iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		b.order()
		b.set.all(yield)
	}
}

// Store makes the members the value of a key, whatever it held, with no
// deadline. With no members it deletes the key. It leaves the builder empty.
func (b *Builder) Store(cell *shard.Cell, limits Limits) {
	b.order()
	cell.Reset(shard.ZSet)
	skiplist := !limits.allow(b.Len(), b.longest)
	switch {
	case b.Len() == 0:
	case fitsPacked(b.Len(), b.set.store.live):
		small(cell.Splice(0, 0, packedBytesOf(b.set.all, skiplist))).fill(b.set.all, skiplist)
	default:
		l := b.set
		l.storeIn(cell, skiplist)
	}
	*b = Builder{}
}

// storeIn makes a set that has just been built the value of a missing key.
func (l *large) storeIn(cell *shard.Cell, skiplist bool) {
	l.skiplist = skiplist
	if !skiplist {
		for r := range l.store.all {
			l.store.setScore(r, storedScore(l.store.score(r), false))
		}
	}
	l.store.trim()
	cell.SetObject(l)
}
