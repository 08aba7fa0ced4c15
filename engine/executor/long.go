package executor

import (
	"iter"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/pace"
)

// A batch that may run for long leaves the event loop, with its shards' tokens, so
// that the loop can go on answering. Leaving costs two thread wake-ups, more than
// most scripts take. So a script starts on the loop, in a coroutine, and only if it
// is still running after a while does another goroutine resume it.

// mostOnLoop is how long a batch that gives way may keep the loop.
const mostOnLoop = time.Millisecond

// coroutine runs a worker's long batches, under that worker's token.
type coroutine struct {
	resume func() (finished, alive bool)
	yield  func(finished bool) bool
	stop   func()

	batch   *Batch
	at      order.Moment
	started time.Duration
}

func newCoroutine(c *Call) *coroutine {
	co := new(coroutine)
	co.resume, co.stop = iter.Pull(func(yield func(bool) bool) {
		co.yield = yield
		for {
			c.runAlone(co.batch, co.at)
			co.batch, c.v.onLoop = nil, nil
			if !yield(true) {
				return
			}
		}
	})
	return co
}

// GiveWay is called every few microseconds by a command whose traits promise that.
func (c *Call) GiveWay() {
	if co := c.v.onLoop; co != nil && pace.Now()-co.started > mostOnLoop {
		c.v.leaveLoop()
	}
}

func (v *visit) leaveLoop() {
	if co := v.onLoop; co != nil {
		v.onLoop = nil
		co.yield(false)
	}
}

// runLong runs a long batch, and reports whether that has left the loop with its tokens.
func (x *Executor) runLong(host *worker, b *Batch, at order.Moment) (left bool) {
	shards := b.job.Shards
	// A coroutine cannot move from a pinned thread to another.
	if b.blocksLoop || x.pinned {
		x.offload(func() {
			host.call.runAlone(b, at)
			x.order.Resume(shards)
		})
		return true
	}
	co := host.idle.Swap(nil)
	if co == nil {
		co = newCoroutine(host.call)
	}
	co.batch, co.at, co.started = b, at, pace.Now()
	host.call.v.onLoop = co
	if finished, _ := co.resume(); finished {
		host.idle.Store(co)
		return false
	}
	x.offload(func() {
		co.resume()
		host.idle.Store(co)
		x.order.Resume(shards)
	})
	return true
}

func (x *Executor) stopCoroutines() {
	for _, w := range x.workers {
		if co := w.idle.Swap(nil); co != nil {
			co.stop()
		}
	}
}

// longRunners are the goroutines that run batches off the loops.
type longRunners struct {
	jobs chan func()
	idle atomic.Int32
}

// offload gives a job to an idle goroutine, whose stack has already grown, or to
// a new one. Each job holds a token, so their number follows that of the shards.
func (x *Executor) offload(job func()) {
	select {
	case x.long.jobs <- job:
	default:
		go x.runLongJobs(job)
	}
}

func (x *Executor) runLongJobs(job func()) {
	for {
		job()
		if int(x.long.idle.Add(1)) > len(x.workers)+1 {
			x.long.idle.Add(-1)
			return
		}
		select {
		case job = <-x.long.jobs:
			x.long.idle.Add(-1)
		case <-x.stopped:
			return
		}
	}
}
