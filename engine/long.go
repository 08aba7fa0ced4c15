package engine

import (
	"iter"
	"time"

	"github.com/darterdb/darter/engine/pace"
)

// A batch that may run for long leaves the event loop, with its shards' tokens, so
// that the loop can go on answering. Leaving costs two thread wake-ups, more than
// most scripts take. So a script starts on the loop, in a coroutine, and only if it
// is still running after a while does another goroutine resume it.

// patience is how long a batch that gives way may keep the loop.
const patience = time.Millisecond

// lane is a coroutine that runs a worker's long batches, under that worker's token.
type lane struct {
	resume func() (finished, alive bool)
	yield  func(finished bool) bool
	stop   func()

	batch   *batch
	at      Place
	started time.Duration
}

func newLane(c *Call) *lane {
	l := new(lane)
	l.resume, l.stop = iter.Pull(func(yield func(bool) bool) {
		for l.yield = yield; ; {
			c.runWhole(l.batch, l.at)
			if l.batch, c.onLoop = nil, nil; !yield(true) {
				return
			}
		}
	})
	return l
}

// GiveWay is called every few microseconds by a command whose traits promise that.
func (c *Call) GiveWay() {
	if l := c.onLoop; l != nil && pace.Now()-l.started > patience {
		c.leaveLoop()
	}
}

func (c *Call) leaveLoop() {
	if l := c.onLoop; l != nil {
		c.onLoop = nil
		l.yield(false)
	}
}

// runLong is runBatch for a long batch. If that leaves the loop, so do its tokens.
func (r *runner) runLong(b *batch, at Place) {
	e, shards := r.engine, b.shards
	// A coroutine cannot move from a pinned thread to another.
	if b.blocks || e.pinned {
		e.offload(func(r *runner) { r.runBatch(b, at) })
		return
	}
	w := e.workers[shards.first()]
	l := w.idleLane.Swap(nil)
	if l == nil {
		l = newLane(w.call)
	}
	l.batch, l.at, l.started, w.call.onLoop = b, at, pace.Now(), l
	if finished, _ := l.resume(); finished {
		w.idleLane.Store(l)
		r.holdAll(shards)
		return
	}
	e.offload(func(r *runner) {
		l.resume()
		w.idleLane.Store(l)
		r.holdAll(shards)
	})
}

func (e *Engine) stopLanes() {
	for _, w := range e.workers {
		if l := w.idleLane.Swap(nil); l != nil {
			l.stop()
		}
	}
}

// longJob ends with its runner holding the tokens that it took off the loop.
type longJob func(r *runner)

// offload gives a job to an idle goroutine, whose stack has already grown, or to
// a new one. Each job holds a token, so their number follows that of the shards.
func (e *Engine) offload(job longJob) {
	select {
	case e.longJobs <- job:
	default:
		go e.runLongJobs(job)
	}
}

func (e *Engine) runLongJobs(job longJob) {
	for r := new(runner); ; {
		*r = runner{engine: e, offLoop: true}
		job(r)
		r.run()
		if int(e.idleRunners.Add(1)) > len(e.workers)+1 {
			e.idleRunners.Add(-1)
			return
		}
		select {
		case job = <-e.longJobs:
			e.idleRunners.Add(-1)
		case <-e.stopped:
			return
		}
	}
}
