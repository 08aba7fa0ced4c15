package zset

import (
	"unsafe"

	"github.com/darterdb/darter/shard"
)

// large is a set that is not packed. Every live record of the store is in the index and in the tree.
type large struct {
	tree     tree
	index    index
	store    store
	skiplist bool // see Limits
}

// Len implements shard.Object.
func (l *large) Len() int { return l.store.count }

// Bytes implements shard.Object.
func (l *large) Bytes() int {
	return int(unsafe.Sizeof(*l)) + l.store.bytes() + l.index.bytes() + l.tree.bytes
}

// Clone implements shard.Object.
func (l *large) Clone() shard.Object { return l.clone() }

func (l *large) clone() *large {
	return &large{tree{l.tree.root.clone(), l.tree.bytes}, l.index.clone(), l.store.clone(), l.skiplist}
}

// buildIndex gives a set that has only records its index, at the final size. If a
// member has two records, it stops there and returns one of them.
func (l *large) buildIndex() (repeated ref) {
	l.index = newIndex(l.Len())
	for r := range l.store.all {
		hash, other := l.find(l.store.member(r))
		if other != 0 {
			return r
		}
		l.index.insert(hash, r)
	}
	return 0
}

// buildTree gives a set its tree. It takes no memory but the tree's, as sorting would.
func (l *large) buildTree() {
	l.tree = newTree()
	for r := range l.store.all {
		l.tree.insert(&l.store, r, l.store.key(r))
	}
}

func (l *large) all(yield func([]byte, float64) bool) { l.walk(Span{0, l.Len()}, false, yield) }

func (l *large) find(member []byte) (hash uint32, r ref) {
	hash = hashOf(member)
	return hash, l.index.find(&l.store, hash, member)
}

func (l *large) score(member []byte) (float64, bool) {
	if _, r := l.find(member); r != 0 {
		return l.store.score(r), true
	}
	return 0, false
}

func (l *large) rank(member []byte) (rank int, score float64, ok bool) {
	_, r := l.find(member)
	if r == 0 {
		return 0, 0, false
	}
	var p path
	l.tree.seek(&p, &l.store, r)
	return p.rank(), l.store.score(r), true
}

func (l *large) add(member []byte, score float64, mode Mode) (float64, Outcome) {
	hash, r := l.find(member)
	var old float64
	if r != 0 {
		old = l.store.score(r)
	}
	score, outcome := mode.decide(score, old, r != 0)
	k := key{storedScore(score, l.skiplist), member}
	switch outcome {
	case Added:
		r = l.store.add(member, k.score)
		l.index.insert(hash, r)
		l.tree.insert(&l.store, r, k)
	case Updated:
		var p path
		l.tree.seek(&p, &l.store, r)
		l.tree.remove(&l.store, &p)
		l.store.setScore(r, k.score)
		l.tree.insert(&l.store, r, k)
	}
	return score, outcome
}

func (l *large) remove(member []byte) bool {
	hash, r := l.find(member)
	if r == 0 {
		return false
	}
	var p path
	l.tree.seek(&p, &l.store, r)
	l.removeAt(&p, hash, r)
	return true
}

func (l *large) removeSpan(span Span) {
	var p path
	for range span.Len() {
		l.tree.seekRank(&p, span.From)
		n, i := p.end()
		l.removeAt(&p, hashOf(l.store.member(n.leaf[i])), n.leaf[i])
	}
}

func (l *large) removeAt(p *path, hash uint32, r ref) {
	l.tree.remove(&l.store, p)
	l.index.remove(hash, r)
	l.store.remove(r)
	if number := l.store.surplusPage(); number != 0 {
		l.store.evacuate(number, l.moved)
	}
	if l.worthRebuilding() {
		rebuilt := largeFrom(l.all, l.skiplist)
		l.store.abandon()
		*l = *rebuilt
	}
}

// worthRebuilding reports whether the set is mostly waste, and so small that copying it is a short pause.
// Until then the lists of pages and segments keep their greatest length, under a hundredth of the set's greatest size.
func (l *large) worthRebuilding() bool {
	return l.Len() < 512 && l.store.live < 1<<20 && l.Bytes() > 4*l.store.live+usualPageBytes
}

func (l *large) moved(from, to ref) {
	var p path
	l.tree.seek(&p, &l.store, from)
	p.setRef(to)
	l.index.replace(hashOf(l.store.member(to)), from, to)
}

// walk descends once for each leaf, which spares the leaves links to each other.
func (l *large) walk(span Span, reverse bool, yield func([]byte, float64) bool) {
	rank, step := span.From, 1
	if reverse {
		rank, step = span.To-1, -1
	}
	var p path
	// Records are read some at a time, so that their cache misses overlap.
	var batch [16]key
	for left := span.Len(); left > 0; {
		l.tree.seekRank(&p, rank)
		n, i := p.end()
		inLeaf := min(left, int(n.count)-i)
		if reverse {
			inLeaf = min(left, i+1)
		}
		left -= inLeaf
		rank += inLeaf * step
		for ; inLeaf > 0; inLeaf -= len(batch) {
			keys := batch[:min(inLeaf, len(batch))]
			for j := range keys {
				keys[j] = l.store.key(n.leaf[i])
				i += step
			}
			for j := range keys {
				if !yield(keys[j].member, keys[j].score) {
					return
				}
			}
		}
	}
}

func (l *large) scan(cursor uint64, count int, visit func([]byte, float64)) uint64 {
	return l.index.scan(cursor, max(count, 1), func(r ref) { visit(l.store.member(r), l.store.score(r)) })
}
