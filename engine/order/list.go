package order

import (
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/shardset"
)

// entry is an element of the list. It never changes once appended, except for
// next. The garbage collector frees it when the last shard has passed it.
type entry struct {
	next   atomic.Pointer[entry]
	seq    uint64
	time   int64 // Unix milliseconds, never below the previous entry's
	shards shardset.Set
	// Only a shard in shards may follow job, since a job that has run is reused.
	job *Job
}

func (e *entry) moment() Moment { return Moment{Position: Position(e.seq * 2), Time: e.time} }

// gap returns the moment of the Direct jobs that run between this entry and the next.
func (e *entry) gap() Moment { return Moment{Position: Position(e.seq*2 + 1), Time: e.time} }

// list is the lock-free list that every shard follows.
type list struct {
	_    [64]byte
	tail atomic.Pointer[entry] // the last entry, or one shortly before it
	_    [56]byte
}

func (l *list) last() *entry {
	last := l.tail.Load()
	for next := last.next.Load(); next != nil; next = last.next.Load() {
		last = next
	}
	return last
}

func (l *list) append(job *Job, shards shardset.Set) *entry {
	e := &entry{shards: shards, job: job}
	now := time.Now().UnixMilli()
	for {
		last := l.last()
		e.seq = last.seq + 1
		e.time = max(now, last.time)
		if last.next.CompareAndSwap(nil, e) {
			l.tail.Store(e)
			return e
		}
	}
}

// current returns the last entry, after appending an empty one if its time is old.
func (l *list) current() *entry {
	if last := l.last(); last.time >= time.Now().UnixMilli() {
		return last
	}
	return l.append(nil, shardset.Set{})
}
