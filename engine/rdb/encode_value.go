package rdb

import (
	"bytes"
	"math"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/stream"
	"github.com/darterdb/darter/shard/zset"
)

const (
	// SliceBytes is about how much of a value one slice reads.
	SliceBytes = 32 << 10
	// A slice is at most sliceSteps steps of about stepElements elements each.
	sliceSteps   = 32
	stepElements = 16
)

// Steps appends a little more of a value at each call, until it reports true. The
// value must not change meanwhile. Nil has nothing to append.
type Steps func() (done bool)

// Finish appends all the rest.
func (s Steps) Finish() {
	for s != nil && !s() {
	}
}

// chain runs steps one after the other.
func chain(all ...Steps) Steps {
	return func() bool {
		if all[0]() {
			all = all[1:]
		}
		return len(all) == 0
	}
}

// Slice takes about 100 µs of steps, and reports whether they were the last.
func (e *Encoder) Slice(steps Steps) (done bool) {
	done = steps == nil
	for n, limit := 0, e.read+SliceBytes; !done && n < sliceSteps && e.read < limit; n++ {
		done = steps()
	}
	return done
}

var types = [...]Type{
	shard.String: typeString, shard.List: typeList, shard.Set: typeSet,
	shard.ZSet: typeZSet, shard.Hash: typeHash, shard.Stream: typeStream2,
}

// Key appends a key with its deadline, and as much of its value as is quick.
func (e *Encoder) Key(cell *shard.Cell) (rest Steps) {
	if deadline := cell.Deadline(); deadline != 0 {
		e.Buf = append(e.Buf, opDeadlineMillis)
		e.fixed(uint64(deadline))
	}
	if e.Usage && cell.CountsUses() {
		e.Buf = append(e.Buf, opFrequency, cell.Frequency())
	} else if e.Usage {
		e.Buf = append(e.Buf, opIdle)
		e.length(uint64(max(cell.IdleSeconds(), 0)))
	}
	e.Buf = append(e.Buf, byte(types[cell.Kind()]))
	e.string(cell.Key())
	return e.value(cell)
}

func (e *Encoder) value(cell *shard.Cell) Steps {
	switch cell.Kind() {
	case shard.List:
		return e.list(list.Of(cell, list.Limits{}), cell.Object() != nil)
	case shard.Set:
		return e.set(set.Of(cell, set.Limits{}), cell.Object() != nil)
	case shard.ZSet:
		return e.zset(zset.Of(cell, zset.Limits{}), cell.Object() != nil)
	case shard.Hash:
		return e.hash(hash.Of(cell, hash.Limits{}), cell.Object() != nil)
	case shard.Stream:
		return e.stream(stream.Of(cell))
	}
	value := cell.Bytes()
	if len(value) > SliceBytes {
		return e.longString(value)
	}
	e.string(value)
	return nil
}

func (e *Encoder) list(l list.List, large bool) Steps {
	e.count(l.Len())
	if !large {
		for element := range l.All {
			e.string(element)
		}
		return nil
	}
	walk := l.Walk(list.Head, 0)
	return func() bool {
		for range stepElements {
			element, ok := walk.Next()
			if !ok {
				return true
			}
			e.string(element)
		}
		return false
	}
}

func (e *Encoder) set(s set.Set, large bool) Steps {
	e.count(s.Len())
	if !large {
		s.Scan(0, 0, e.string)
		return nil
	}
	var at uint64
	return func() bool {
		at = s.Scan(at, stepElements, e.string)
		return at == 0
	}
}

func (e *Encoder) pair(field, value []byte) {
	e.string(field)
	e.string(value)
}

func (e *Encoder) hash(h hash.Hash, large bool) Steps {
	e.count(h.Len())
	if !large {
		h.Scan(0, 0, e.pair)
		return nil
	}
	var at uint64
	return func() bool {
		at = h.Scan(at, stepElements, e.pair)
		return at == 0
	}
}

// zset writes a large set from the top down, which is the quickest for Redis to load.
func (e *Encoder) zset(z zset.ZSet, large bool) Steps {
	e.count(z.Len())
	if !large {
		e.scored(z, zset.Span{To: z.Len()}, false)
		return nil
	}
	left := z.Len()
	return func() bool {
		span := zset.Span{From: max(left-stepElements, 0), To: left}
		e.scored(z, span, true)
		left = span.From
		return left == 0
	}
}

func (e *Encoder) scored(z zset.ZSet, span zset.Span, reverse bool) {
	for member, score := range z.Range(span, reverse) {
		e.string(member)
		e.fixed(math.Float64bits(score))
	}
}

// longString compresses a block at a time, and keeps the blocks aside, since their
// total size comes first. It leaves the string plain if the first does not shrink.
func (e *Encoder) longString(s []byte) Steps {
	var blocks [][]byte
	rest, total, plain := s, 0, e.Compressor == nil
	compress := func() bool {
		if !plain {
			n := min(len(rest), SliceBytes)
			e.compressed = e.Compressor.Append(e.compressed[:0], rest[:n])
			e.read += n
			plain = total == 0 && len(e.compressed) > n-minSaved
			blocks, rest, total = append(blocks, bytes.Clone(e.compressed)), rest[n:], total+len(e.compressed)
		}
		switch {
		case plain || len(rest) == 0 && total > len(s)-minSaved:
			e.count(len(s))
			blocks = [][]byte{s}
		case len(rest) == 0:
			e.startCompressed(total, len(s))
		default:
			return false
		}
		return true
	}
	return chain(compress, func() bool {
		n := min(len(blocks[0]), SliceBytes)
		e.Buf, e.read = append(e.Buf, blocks[0][:n]...), e.read+n
		blocks[0] = blocks[0][n:]
		if len(blocks[0]) == 0 {
			blocks[0], blocks = nil, blocks[1:]
		}
		return len(blocks) == 0
	})
}
