package zset

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/darterdb/darter/shard"
)

// Builder collects members in any order, apart from any key, and sorts them
// once. It copies them, so they may come from the key that it is stored in.
// The zero value is empty.
type Builder struct {
	set     large // without its tree
	keys    []key
	longest int
}

type key struct {
	score float64
	ref   ref
}

// Len returns the number of members.
func (b *Builder) Len() int { return len(b.keys) }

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
	records := &b.set.store
	hash, r := b.set.find(member)
	if r != 0 {
		records.setScore(r, combine(records.score(r), score))
		return
	}
	r = records.add(member, score)
	b.set.index.insert(hash, r)
	b.keys = append(b.keys, key{ref: r})
	b.longest = max(b.longest, len(member))
}

func (b *Builder) sort() {
	records := &b.set.store
	for i := range b.keys {
		b.keys[i].score = records.score(b.keys[i].ref)
	}
	slices.SortFunc(b.keys, func(x, y key) int {
		if x.score != y.score {
			return cmp.Compare(x.score, y.score)
		}
		return bytes.Compare(records.member(x.ref), records.member(y.ref))
	})
}

// All returns every member and its score, in order.
func (b *Builder) All() iter.Seq2[[]byte, float64] {
	return func(yield func([]byte, float64) bool) {
		b.sort()
		for _, k := range b.keys {
			if !yield(b.set.store.member(k.ref), k.score) {
				return
			}
		}
	}
}

// Store makes the members the value of a key, whatever it held, with no
// deadline. With no members it deletes the key. It leaves the builder empty.
func (b *Builder) Store(cell *shard.Cell, limits Limits) {
	b.sort()
	cell.Reset(shard.ZSet)
	switch {
	case b.Len() == 0:
	case limits.allow(b.Len(), b.longest, b.set.store.live):
		b.storeSmall(cell)
	default:
		b.storeLarge(cell)
	}
	*b = Builder{}
}

func (b *Builder) storeSmall(cell *shard.Cell) {
	size := countBytes
	for _, k := range b.keys {
		size += entrySize(b.set.store.member(k.ref), packScore(k.score))
	}
	s, at := small(cell.Splice(0, 0, size)), countBytes
	s.setLen(b.Len())
	for _, k := range b.keys {
		at += putEntry(s[at:], b.set.store.member(k.ref), packScore(k.score))
	}
}

func (b *Builder) storeLarge(cell *shard.Cell) {
	l := b.set
	l.tree.root = l.tree.newNode(true)
	for _, k := range b.keys {
		l.tree.insert(&l.store, k.score, k.ref)
	}
	cell.SetObject(&l)
}
