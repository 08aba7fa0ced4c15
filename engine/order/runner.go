package order

import "github.com/darterdb/darter/engine/shardset"

// runBudget is how many jobs a goroutine runs before it hands its tokens back,
// so that other clients' work cannot keep it from its own connections.
const runBudget = 128

// runner is a goroutine's time with the tokens that it holds.
type runner struct {
	order   *Order
	held    *worker // a stack, linked by nextHeld
	sent    *entry  // the entry that the goroutine has just appended, or nil
	spent   int
	offLoop bool
}

func (r *runner) hold(w *worker) {
	w.nextHeld = r.held
	r.held = w
}

func (r *runner) holdAll(shards shardset.Set) {
	for i := range shards.All {
		r.hold(r.order.workers[i])
	}
}

func (r *runner) run() {
	for r.held != nil {
		w := r.held
		r.held = w.nextHeld
		if r.advance(w) {
			r.release(w)
		}
	}
}

// release lets a token go, and then looks for work again. A sender that found the token
// taken has left its job to the holder.
func (r *runner) release(w *worker) {
	cursor, unfinished := w.cursor, w.taken != nil
	w.token.Store(false)
	hasWork := unfinished || w.inbox.Load() != nil || cursor.next.Load() != nil
	switch {
	case !hasWork:
	case r.spent >= runBudget:
		w.wake()
	case w.token.CompareAndSwap(false, true):
		r.hold(w)
	}
}

// advance runs a shard's jobs in order. It reports false if it has passed the token
// on: to an entry that the shard is parked at, or back to the held stack.
func (r *runner) advance(w *worker) (holding bool) {
	for r.spent < runBudget {
		if w.taken == nil && w.inbox.Load() != nil {
			w.takeInbox()
			// Whatever was on the list when these jobs were sent must come before them.
			w.takenAfter = r.order.list.current().seq
		}
		if job := w.taken; job != nil && w.cursor.seq >= w.takenAfter {
			w.taken = job.link
			r.runWhole(job, w.cursor.gap())
			return false
		}
		e := w.cursor.next.Load()
		if e == nil {
			break
		}
		if !e.shards.Has(w.index) {
			e = r.skip(w, e)
		}
		w.cursor = e
		if !e.shards.Has(w.index) {
			continue
		}
		w.reached++
		if e.job.Mode == Split {
			r.spent++
			e.job.Work.RunPart(w.index, e.moment())
			continue
		}
		if e.job.absent.Add(-1) == 0 {
			r.runWhole(e.job, e.moment())
		}
		return false
	}
	return true
}

// takeInbox moves the inbox's jobs to taken, reversing them so that the oldest is first.
func (w *worker) takeInbox() {
	for job := w.inbox.Swap(nil); job != nil; {
		older := job.link
		job.link = w.taken
		w.taken = job
		job = older
	}
}

// skip returns next, an entry that does not name the shard, or a later one if none
// between them does. So a shard does not pay for the traffic of all the others.
func (r *runner) skip(w *worker, next *entry) *entry {
	switch w.named.Load() - w.reached {
	case 0:
		// Only a count taken after the end was read covers every entry up to it.
		if last := r.order.list.last(); w.named.Load() == w.reached {
			return last
		}
	case 1:
		if e := r.sent; e != nil && e.seq > next.seq && e.shards.Has(w.index) {
			return e
		}
	}
	return next
}

// runWhole runs a Direct or Borrow job, whose shards are all at its position, and takes their tokens.
func (r *runner) runWhole(job *Job, at Moment) {
	r.spent++
	shards := job.Shards
	at.holdsAll = shards == r.order.all
	if keptTokens := job.Work.Run(at, r.offLoop && r.held == nil); !keptTokens {
		r.holdAll(shards)
	}
}
