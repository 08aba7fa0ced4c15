package engine

import (
	"sync/atomic"

	"github.com/darterdb/darter/shard"
)

// runBudget is how many batches a goroutine runs before it hands its tokens back,
// so that other clients' work cannot keep it from its own connections.
const runBudget = 128

// worker is a shard and what the engine keeps beside it.
type worker struct {
	token atomic.Bool
	inbox atomic.Pointer[batch] // a stack of direct batches, linked by link
	named atomic.Uint64         // entries that name it, counted before they are appended
	_     [40]byte

	index    int
	loop     *Loop // the owner
	heavy    *shard.HeavyKeys
	idleLane atomic.Pointer[lane]

	// The rest belongs to the holder of the token.
	shard      *shard.Shard
	cursor     *entry // the last entry reached
	reached    uint64 // how many of named are behind it
	taken      *batch // direct batches from the inbox, oldest first
	takenAfter uint64 // the entry that they must not run before
	nextHeld   *worker
	call       *Call // for the batches that this worker hosts
	visitor    *Call // the call that holds the shard now
	stats      workerStats
	effects    effectBuffer
	lastEffect Place
	watchers   map[dbKey]watcherSet
	waiters    map[dbKey]*waitQueue
	leases     leaseTable
}

func (e *Engine) newWorker(index int) *worker {
	w := &worker{index: index, cursor: e.order.last(), watchers: map[dbKey]watcherSet{}, waiters: map[dbKey]*waitQueue{}}
	w.call = &Call{Engine: e, visit: &visit{host: w}}
	w.stats = workerStats{commands: make([]CommandStats, len(e.commands.all)), errors: map[string]int64{}}
	return w
}

func (w *worker) enqueue(b *batch) {
	for {
		if b.link = w.inbox.Load(); w.inbox.CompareAndSwap(b.link, b) {
			return
		}
	}
}

// drive runs the worker's pending work if its token is free. If it is not, the
// holder will: it looks for work again after letting go. Sent is the entry that
// the caller has just appended, if any.
func (e *Engine) drive(w *worker, sent *entry) {
	if w.token.CompareAndSwap(false, true) {
		r := runner{engine: e, sent: sent}
		r.hold(w)
		r.run()
	}
}

// runner is a goroutine's turn at the workers whose tokens it holds.
type runner struct {
	engine  *Engine
	held    *worker // a stack, linked by nextHeld
	sent    *entry
	spent   int
	offLoop bool
}

func (r *runner) hold(w *worker) { w.nextHeld, r.held = r.held, w }

func (r *runner) holdAll(shards shardSet) {
	for i := range shards.all {
		r.hold(r.engine.workers[i])
	}
}

func (r *runner) run() {
	for r.held != nil {
		w := r.held
		r.held = w.nextHeld
		if !r.advance(w) {
			continue
		}
		cursor, unfinished := w.cursor, w.taken != nil
		w.token.Store(false)
		switch {
		case !unfinished && w.inbox.Load() == nil && cursor.next.Load() == nil:
		case r.spent >= runBudget:
			w.loop.wake()
		case w.token.CompareAndSwap(false, true):
			r.hold(w)
		}
	}
}

// advance runs a worker's work in order. It reports false if it has passed the
// token on: to an entry that the worker is parked at, or back to the held stack.
func (r *runner) advance(w *worker) (holding bool) {
	for r.spent < runBudget {
		if w.taken == nil && w.inbox.Load() != nil {
			for b := w.inbox.Swap(nil); b != nil; {
				b.link, w.taken, b = w.taken, b, b.link
			}
			w.takenAfter = r.engine.order.current().seq
		}
		if b := w.taken; b != nil && w.cursor.seq >= w.takenAfter {
			w.taken = b.link
			r.runBatch(b, w.cursor.gap())
			return false
		}
		e := w.cursor.next.Load()
		if e == nil {
			break
		}
		if !e.shards.has(w.index) {
			e = r.skip(w, e)
		}
		if w.cursor = e; !e.shards.has(w.index) {
			continue
		}
		w.reached++
		if b := e.batch; b.mode == split {
			r.spent++
			w.call.runPart(b, e.place())
		} else {
			if b.absent.Add(-1) == 0 {
				r.runBatch(b, e.place())
			}
			return false
		}
	}
	return true
}

// skip returns next, an entry that does not name the worker, or a later one if none
// between them does. So a shard does not pay for the traffic of all the others.
func (r *runner) skip(w *worker, next *entry) *entry {
	switch w.named.Load() - w.reached {
	case 0:
		// Only a count taken after the end was read covers every entry up to it.
		if last := r.engine.order.last(); w.named.Load() == w.reached {
			return last
		}
	case 1:
		if e := r.sent; e != nil && e.seq > next.seq && e.shards.has(w.index) {
			return e
		}
	}
	return next
}

// runBatch runs a direct or borrowing batch, whose shards are all at its place,
// and takes their tokens.
func (r *runner) runBatch(b *batch, at Place) {
	r.spent++
	if b.long && (!r.offLoop || r.held != nil) {
		r.runLong(b, at)
		return
	}
	r.holdAll(b.shards)
	r.held.call.runWhole(b, at)
}
