package zset

import (
	"encoding/binary"
	"iter"
	"math"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

// Elements lets the members of sorted sets expire. A deadline stays with its member when the score changes.
type Elements struct{}

// Feature implements shard.Elements.
func (Elements) Feature() shard.Features { return shard.MemberDeadlines }

// Rank implements shard.Elements.
func (Elements) Rank(value, member []byte) (int, bool) {
	found, ok := small(value).find(member)
	return found.rank, ok
}

// Names implements shard.Elements.
func (Elements) Names(value []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		small(value).all(func(member []byte, _ float64) bool { return yield(member) })
	}
}

// AppendKept implements shard.Elements.
func (Elements) AppendKept(dst, value []byte, keep func(rank int) bool) []byte {
	start, kept := len(dst), 0
	dst = append(dst, value[:headerBytes]...)
	for at, rank := headerBytes, 0; at < len(value); rank++ {
		_, next := packed.Next(value, at)
		if keep(rank) {
			dst = append(dst, value[at:next]...)
			kept++
		}
		at = next
	}
	if kept == 0 {
		return dst[:start]
	}
	small(dst[start:]).setLen(kept)
	return dst
}

// NewIndex implements shard.IndexedElements.
func (Elements) NewIndex() shard.DeadlineIndex { return deadlineIndex{&large{tree: newTree()}} }

// Repack implements shard.RepackedElements.
func (Elements) Repack(cell *shard.Cell) { packIfShrunk(cell, cell.Object().(*large)) }

// Get implements shard.Collection. A member's payload is its score.
func (l *large) Get(member []byte) (payload []byte, found bool) {
	if _, r := l.find(member); r != 0 {
		return l.store.pages[r.page()].head(r.head())[:scoreBytes], true
	}
	return nil, false
}

// Set implements shard.Collection.
func (l *large) Set(member, payload []byte) (added bool) {
	_, outcome := l.add(member, math.Float64frombits(binary.LittleEndian.Uint64(payload)), 0)
	return outcome == Added
}

// Delete implements shard.Collection.
func (l *large) Delete(member []byte) bool { return l.remove(member) }

// deadlineIndex is a large sorted set whose scores are deadlines, which a float64 holds exactly.
type deadlineIndex struct{ *large }

func (x deadlineIndex) Clone() shard.Object { return deadlineIndex{x.clone()} }

func (x deadlineIndex) Get(name []byte) int64 {
	deadline, _ := x.score(name)
	return int64(deadline)
}

func (x deadlineIndex) Set(name []byte, deadline int64) { x.add(name, float64(deadline), 0) }

func (x deadlineIndex) Remove(name []byte) bool { return x.remove(name) }

func (x deadlineIndex) From(rank int) iter.Seq2[[]byte, int64] {
	return func(yield func([]byte, int64) bool) {
		// Most callers want only one name, and a walk reads ahead.
		second, more := min(rank+1, x.Len()), true
		visit := func(name []byte, deadline float64) bool {
			more = yield(name, int64(deadline))
			return more
		}
		x.walk(Span{rank, second}, false, visit)
		if more {
			x.walk(Span{second, x.Len()}, false, visit)
		}
	}
}

func (x deadlineIndex) Freeze(pieces *frozen.Value) iter.Seq2[[]byte, int64] {
	records := x.store.freeze(pieces)
	return func(yield func([]byte, int64) bool) {
		records(func(name []byte, deadline float64) bool { return yield(name, int64(deadline)) })
	}
}
