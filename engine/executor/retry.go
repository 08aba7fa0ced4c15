package executor

import (
	"time"

	"github.com/darterdb/darter/engine/slot"
)

// A command that waits for time to pass as well as for its keys is run again by a timer.

// heldRetryAfter is when to try again if the command may not run now, as during a pause.
const heldRetryAfter = 100 * time.Millisecond

// scheduleRetry needs w.mu. It never puts a retry off, since a run on one shard sees only some of the keys.
func (w *Waiter) scheduleRetry(after time.Duration) {
	if after <= 0 || w.Done() {
		return
	}
	at := time.Now().Add(after)
	if !w.retryAt.IsZero() && w.retryAt.Before(at) {
		return
	}
	w.retryAt = at
	if w.retry == nil {
		w.retry = time.AfterFunc(after, w.sendRetry)
	} else {
		w.retry.Reset(after)
	}
}

func (w *Waiter) sendRetry() {
	w.mu.Lock()
	w.retryAt = time.Time{}
	w.mu.Unlock()
	for shard := range w.blocked.shards.All {
		w.executor.OnShard(shard, w.retryOnShard, nil)
	}
}

// retryOnShard runs the command for its keys on the shard that the call holds.
func (w *Waiter) retryOnShard(c *Call) {
	for i := range w.blocked.entries {
		e := &w.blocked.entries[i]
		if !c.Holds(e.queue.worker.Index) || e.element == nil || w.Done() {
			continue
		}
		if e.queue.deferred || !w.mayRun(e.queue.key.Name) {
			w.mu.Lock()
			w.scheduleRetry(heldRetryAfter)
			w.mu.Unlock()
			continue
		}
		c.serve(w, e.queue)
	}
}

// mayRun asks admission. A waiter that a write wakes has no need to, since that write was admitted.
func (w *Waiter) mayRun(key string) bool {
	state, flags := w.executor.Gate.State(), w.cmd.Flags
	route := func() error { return state.Routing.Answer(slot.Of([]byte(key)), &w.client.Asker, flags) }
	return !state.Loading && !state.Delays(flags) && state.Refusal(flags) == nil && state.Admit(flags, nil, route) == nil
}
