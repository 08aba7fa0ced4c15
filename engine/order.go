package engine

import (
	"math/bits"
	"sync/atomic"
	"time"
)

// MaxShards bounds the number of shards, so that an entry fits a cache line.
const MaxShards = 256

// shardSet has a bit for each shard.
type shardSet [MaxShards / 64]uint64

func (s *shardSet) add(i int)      { s[uint8(i)/64] |= 1 << (i & 63) }
func (s *shardSet) has(i int) bool { return s[uint8(i)/64]>>(i&63)&1 != 0 }

func (s *shardSet) addAll(other *shardSet) {
	for i, word := range other {
		s[i] |= word
	}
}

func (s *shardSet) covers(other *shardSet) bool {
	union := *s
	union.addAll(other)
	return union == *s
}

func (s *shardSet) count() (n int) {
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

func (s *shardSet) first() int {
	for i := range s.all {
		return i
	}
	return -1
}

func (s *shardSet) all(yield func(int) bool) {
	for i, word := range s {
		for ; word != 0; word &= word - 1 {
			if !yield(i*64 + bits.TrailingZeros64(word)) {
				return
			}
		}
	}
}

// entry is an element of the order. It never changes once appended, except for
// next. The garbage collector frees it when the last worker has passed it.
type entry struct {
	next   atomic.Pointer[entry]
	seq    uint64
	time   int64 // Unix milliseconds, never below the previous entry's
	shards shardSet
	batch  *batch // only a shard in shards may follow it: a finished batch is reused
}

// Place is a point in the serial history: an entry, or the gap after it, where
// direct batches run.
type Place uint64

func (e *entry) place() Place { return Place(e.seq * 2) }
func (e *entry) gap() Place   { return Place(e.seq*2 + 1) }

// order is the lock-free list that every worker follows.
type order struct {
	_    [64]byte
	tail atomic.Pointer[entry] // the last entry, or one shortly before it
	_    [56]byte
}

func (o *order) last() *entry {
	last := o.tail.Load()
	for next := last.next.Load(); next != nil; next = last.next.Load() {
		last = next
	}
	return last
}

// sequence appends a batch to the order.
func (e *Engine) sequence(b *batch, shards shardSet) *entry {
	for i := range shards.all {
		e.workers[i].named.Add(1)
	}
	return e.order.append(b, shards)
}

func (o *order) append(b *batch, shards shardSet) *entry {
	e, now := &entry{shards: shards, batch: b}, time.Now().UnixMilli()
	for {
		last := o.last()
		e.seq, e.time = last.seq+1, max(now, last.time)
		if last.next.CompareAndSwap(nil, e) {
			o.tail.Store(e)
			return e
		}
	}
}

// current returns the last entry, after appending an empty one if its time is old.
func (o *order) current() *entry {
	if last := o.last(); last.time >= time.Now().UnixMilli() {
		return last
	}
	return o.append(nil, shardSet{})
}
