package zset

import (
	"iter"
	"unsafe"

	"github.com/darterdb/darter/shard"
)

// large is a set that is not packed. Every live record of the store is in the
// index, and in the tree under the score that the record has.
type large struct {
	store store
	index index
	tree  tree
}

func largeFrom(members iter.Seq2[[]byte, float64]) *large {
	l := new(large)
	l.tree.root = l.tree.newNode(true)
	for member, score := range members {
		l.insert(hashOf(member), member, score)
	}
	return l
}

// Len implements shard.Object.
func (l *large) Len() int { return l.index.count }

// Bytes implements shard.Object.
func (l *large) Bytes() int {
	return int(unsafe.Sizeof(*l)) + l.store.bytes() + l.index.bytes() + l.tree.bytes
}

// Clone implements shard.Object.
func (l *large) Clone() shard.Object { return largeFrom(l.all) }

func (l *large) all(yield func([]byte, float64) bool) { l.walk(Span{0, l.Len()}, false, yield) }

func (l *large) find(member []byte) (hash uint32, r ref) {
	hash = hashOf(member)
	return hash, l.index.find(&l.store, hash, member)
}

func (l *large) seek(p *path, r ref) { l.tree.seek(p, &l.store, l.store.score(r), r) }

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
	l.seek(&p, r)
	return p.rank(), l.store.score(r), true
}

func (l *large) add(member []byte, score float64, mode Mode) (float64, Outcome) {
	hash, r := l.find(member)
	var old float64
	if r != 0 {
		old = l.store.score(r)
	}
	score, outcome := mode.decide(score, old, r != 0)
	switch outcome {
	case Added:
		l.insert(hash, member, score)
	case Updated:
		var p path
		l.seek(&p, r)
		l.tree.remove(&p)
		l.store.setScore(r, score)
		l.tree.insert(&l.store, score, r)
	}
	return score, outcome
}

func (l *large) insert(hash uint32, member []byte, score float64) {
	r := l.store.add(member, score)
	l.index.insert(hash, r)
	l.tree.insert(&l.store, score, r)
}

func (l *large) remove(member []byte) bool {
	hash, r := l.find(member)
	if r == 0 {
		return false
	}
	var p path
	l.seek(&p, r)
	l.removeAt(&p, hash, r)
	return true
}

func (l *large) removeSpan(span Span) {
	var p path
	for range span.Len() {
		l.tree.seekRank(&p, span.From)
		n, i := p.end()
		l.removeAt(&p, hashOf(l.store.member(n.refs[i])), n.refs[i])
	}
}

// rebuildBelow is the size up to which copying a whole set is a short pause.
const rebuildBelow = 512

func (l *large) removeAt(p *path, hash uint32, r ref) {
	l.tree.remove(p)
	l.index.remove(hash, r)
	if l.store.remove(r) {
		l.store.evacuate(r.page(), l.moved)
	}
	// The lists of pages and segments keep their greatest length, about a
	// hundredth of the set's greatest size, until the set is small again.
	if n := l.Len(); n < rebuildBelow && len(l.store.unused) > n+16 {
		*l = *largeFrom(l.all)
	}
}

func (l *large) moved(from, to ref) {
	var p path
	l.seek(&p, from)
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
	for left := span.Len(); left > 0; {
		l.tree.seekRank(&p, rank)
		for n, i := p.end(); left > 0 && 0 <= i && i < n.n; i += step {
			if !yield(l.store.member(n.refs[i]), n.scores[i]) {
				return
			}
			rank += step
			left--
		}
	}
}

func (l *large) scan(cursor uint64, count int, visit func([]byte, float64)) uint64 {
	return l.index.scan(cursor, max(count, 1), func(r ref) { visit(l.store.member(r), l.store.score(r)) })
}
