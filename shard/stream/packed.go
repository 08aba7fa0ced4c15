package stream

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
	"github.com/darterdb/darter/shard/pagepool"
)

// A packed stream is its history, the number of its nodes, and then for each node its two IDs,
// its counts and its packed bytes. Every number is a varint.

const (
	// maxPackedBytes of nodes, with the rest of their record, fit in a slab of the arena.
	maxPackedBytes = 30 << 10
	// maxPackedNodes bounds the work of opening a packed stream.
	maxPackedNodes = 32
)

// Holder is where a stream lives: a cell or a draft.
type Holder interface {
	SetBytes(value []byte)
	SetObject(shard.Object)
}

// Of returns the stream in a cell for reading, or nil for a missing key.
func Of(cell *shard.Cell) *Stream {
	if s, isObject := cell.Object().(*Stream); isObject || !cell.Exists() {
		return s
	}
	return viewPacked(cell.Bytes())
}

// Edit is Of for a stream that may change. A packed one is copied out of its record,
// and if the copy changes it is for the caller to put it in the cell.
func Edit(cell *shard.Cell) (s *Stream, isCopy bool) {
	if s, isObject := cell.Object().(*Stream); isObject || !cell.Exists() {
		return s, false
	}
	return viewPacked(cell.Bytes()).Clone().(*Stream), true
}

// Store puts a stream in a holder, in as little memory as it can. It must not be used afterwards.
func (s *Stream) Store(holder Holder) {
	if !s.Shrink(holder) {
		holder.SetObject(s)
	}
}

// Shrink gives back what the stream's two ends do not use. If it can then be packed,
// it replaces the holder's value, and must not be used afterwards.
func (s *Stream) Shrink(holder Holder) (isPacked bool) {
	if first := s.nodes.first(); first != nil {
		if n := &first.value; n.live > 0 && int(n.head) > n.namesEnd() {
			s.unbundle(position{})
			n.compact(&s.meter)
		}
		s.nodes.last().value.seal(&s.meter)
	}
	if s.groups.count > 0 || s.producers != nil || s.nodes.count > maxPackedNodes {
		return false
	}
	size := 0
	s.nodes.ascend(ID{}, func(_ ID, n node) bool {
		size += len(n.data)
		return true
	})
	if size > maxPackedBytes {
		return false
	}
	const numbersBytes = 64
	value, h := pagepool.Get(size+(1+s.nodes.count)*numbersBytes), s.history
	value = appendNumbers(value, h.LastID.Ms, h.LastID.Seq, h.MaxDeleted.Ms, h.MaxDeleted.Seq, h.Added, uint64(s.nodes.count))
	s.nodes.ascend(ID{}, func(base ID, n node) bool {
		value = appendNumbers(value, base.Seq, n.last.Ms-base.Ms, n.last.Seq, uint64(n.head), uint64(n.live), uint64(n.total), uint64(n.weight))
		value = packed.Append(value, n.data)
		return true
	})
	holder.SetBytes(value)
	pagepool.Put(value)
	for s.nodes.count > 0 {
		s.dropNode(position{})
	}
	return true
}

func appendNumbers(data []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		data = binary.AppendUvarint(data, n)
	}
	return data
}

// viewPacked returns a stream whose nodes point into a packed one. It must not change.
func viewPacked(value []byte) *Stream {
	at := 0
	next := func() (n uint64) {
		n, at = varint(value, at)
		return n
	}
	// The stream and its list's only page are allocated together.
	view := new(struct {
		Stream
		pages [1]page[ID, node]
	})
	s := &view.Stream
	s.history = History{LastID: ID{next(), next()}, MaxDeleted: ID{next(), next()}, Added: next()}
	items := make([]item[ID, node], next())
	for i := range items {
		firstSeq := next()
		n := node{last: ID{next(), next()}, head: int32(next()), live: int32(next()), total: int32(next()), weight: int32(next())}
		n.data, at = packed.Next(value, at)
		n.last.Ms += n.baseMs()
		items[i] = item[ID, node]{n, ID{n.baseMs(), firstSeq}}
		s.length += int(n.live)
	}
	view.pages[0].items = items
	s.nodes = sorted[ID, node]{pages: view.pages[:], count: len(items)}
	return s
}
