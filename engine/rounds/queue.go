package rounds

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/pace"
)

const (
	// maxQueueBytes in one queue make writers wait, until it is down to half of that.
	// The writes that were already on their way still join it.
	maxQueueBytes = 32 << 20
	// maxSpareBytes bounds the memory that is kept for later rounds.
	maxSpareBytes = 4 << 20
)

// queues carries rounds from the collector's goroutine to the consumers' own.
type queues struct {
	// holdWriters is told when the first queue fills, and when none is full any more.
	holdWriters func(on bool)
	stopped     <-chan struct{}
	// emptied is signalled when a consumer has finished all that was in its queue.
	emptied chan struct{}

	mu         sync.Mutex
	all        []*queue
	full       int // how many of them are
	spare      []*memory
	spareBytes int
}

// queue is what one consumer has yet to get. It lasts from the consumer's first round
// until it has had its last. The fields that change are under queues.mu.
type queue struct {
	consumer Consumer
	wake     chan struct{}

	entries []entry
	bytes   int  // of the rounds among them, and of those that the consumer is working on
	busy    bool // it has entries, or the consumer is working on some
	full    bool
	ending  bool // the last round that was added is the consumer's last
}

// entry is a round or a callback.
type entry struct {
	round *Round
	callback
}

// find needs mu. It returns nil if the consumer has no queue.
func (qs *queues) find(consumer Consumer) *queue {
	for _, q := range qs.all {
		if q.consumer == consumer {
			return q
		}
	}
	return nil
}

// push needs mu.
func (q *queue) push(e entry) {
	q.entries = append(q.entries, e)
	q.busy = true
	pace.Signal(q.wake)
}

// add queues a round for each of its consumers but the observer, and its callbacks behind it.
// It returns the callbacks that no queue stands in the way of.
func (qs *queues) add(round *Round, observer Consumer) (due []func()) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	for _, consumer := range round.consumers {
		if consumer != observer {
			qs.addFor(consumer, round)
		}
	}
	if round.readers == 0 {
		qs.recycle(round)
	}
	for _, c := range round.callbacks {
		if !qs.addCallback(c) {
			due = append(due, c.run)
		}
	}
	return due
}

// addFor needs mu.
func (qs *queues) addFor(consumer Consumer, round *Round) {
	q := qs.find(consumer)
	if q == nil {
		q = &queue{consumer: consumer, wake: make(chan struct{}, 1)}
		qs.all = append(qs.all, q)
		go qs.serve(q)
	}
	round.readers++
	q.ending = round.leaving == consumer
	q.push(entry{round: round})
	qs.account(q, round.memory.size())
}

// addCallback needs mu. It reports false if there is no queue for the callback to wait in.
func (qs *queues) addCallback(c callback) bool {
	if !c.followsAll {
		q := qs.find(c.follows)
		if q != nil {
			q.push(entry{callback: c})
		}
		return q != nil
	}
	var left atomic.Int32
	left.Store(int32(len(qs.all)))
	arrive := func() {
		if left.Add(-1) == 0 {
			c.run()
		}
	}
	for _, q := range qs.all {
		q.push(entry{callback: callback{run: arrive}})
	}
	return len(qs.all) > 0
}

// account needs mu, which keeps the calls of holdWriters in order.
func (qs *queues) account(q *queue, change int) {
	q.bytes += change
	switch {
	case !q.full && q.bytes >= maxQueueBytes:
		q.full = true
		qs.full++
		if qs.full == 1 {
			qs.holdWriters(true)
		}
	case q.full && q.bytes <= maxQueueBytes/2:
		q.full = false
		qs.full--
		if qs.full == 0 {
			qs.holdWriters(false)
		}
	}
}

// serve is a consumer's goroutine.
func (qs *queues) serve(q *queue) {
	var taken []entry
	var batch []*Round
	for {
		select {
		case <-qs.stopped:
			return
		case <-q.wake:
		}
		qs.mu.Lock()
		taken, q.entries = q.entries, taken[:0]
		qs.mu.Unlock()
		for _, e := range taken {
			if e.round != nil {
				batch = append(batch, e.round)
			} else if e.exact {
				batch = qs.deliver(q, batch)
				e.run()
			}
		}
		batch = qs.deliver(q, batch)
		// The other callbacks come last, so that they do not split a group commit.
		for _, e := range taken {
			if e.round == nil && !e.exact {
				e.run()
			}
		}
		clear(taken)
		if qs.finishIfEmpty(q) {
			return
		}
	}
}

// deliver gives a consumer some rounds, and returns their slice for reuse.
func (qs *queues) deliver(q *queue, batch []*Round) []*Round {
	if len(batch) == 0 {
		return batch
	}
	if batcher, ok := q.consumer.(Batcher); ok {
		batcher.AppendAll(batch)
	} else {
		for _, round := range batch {
			q.consumer.Append(round)
		}
	}
	qs.mu.Lock()
	defer qs.mu.Unlock()
	for _, round := range batch {
		qs.account(q, -round.memory.size())
		round.readers--
		if round.readers == 0 {
			qs.recycle(round)
		}
	}
	clear(batch)
	return batch[:0]
}

// finishIfEmpty notes that a consumer has caught up, if it has. It reports whether the queue has ended.
func (qs *queues) finishIfEmpty(q *queue) (ended bool) {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	if len(q.entries) > 0 {
		return false
	}
	q.busy = false
	pace.Signal(qs.emptied)
	if q.ending {
		qs.all = slices.DeleteFunc(qs.all, func(other *queue) bool { return other == q })
	}
	return q.ending
}

// anyReady reports whether one of some consumers would get a new round at once.
func (qs *queues) anyReady(consumers []Consumer) bool {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	return slices.ContainsFunc(consumers, func(consumer Consumer) bool {
		q := qs.find(consumer)
		return q == nil || !q.busy
	})
}

// drain returns when a consumer has had the rounds that are in its queue now.
func (qs *queues) drain(consumer Consumer) {
	drained := make(chan struct{})
	qs.mu.Lock()
	waits := qs.addCallback(callback{run: func() { close(drained) }, follows: consumer})
	qs.mu.Unlock()
	if waits {
		select {
		case <-drained:
		case <-qs.stopped:
		}
	}
}

// newMemory returns empty memory for a round.
func (qs *queues) newMemory() *memory {
	qs.mu.Lock()
	defer qs.mu.Unlock()
	last := len(qs.spare) - 1
	if last < 0 {
		return new(memory)
	}
	m := qs.spare[last]
	qs.spare = slices.Delete(qs.spare, last, last+1)
	qs.spareBytes -= m.size()
	return m
}

// recycle needs mu. It takes back the memory of a round that all its consumers have had.
func (qs *queues) recycle(round *Round) {
	m := round.memory
	round.memory, round.Effects, round.Index = nil, nil, nil
	m.reset()
	if len(qs.spare) == 0 || qs.spareBytes+m.size() <= maxSpareBytes {
		qs.spare = append(qs.spare, m)
		qs.spareBytes += m.size()
	}
}
