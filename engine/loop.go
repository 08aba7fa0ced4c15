package engine

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/resp/scratch"
)

// The states of a loop.
const (
	asleep    uint32 = iota
	signalled        // a Poll is on its way
	polling
)

const (
	maxPooledBuffers     = 128
	maxPooledBufferBytes = scratch.MaxBytes
	maxPooledBytes       = 8 << 20
	maxPooledBatches     = 64
)

// Loop is the engine's side of one event loop: the owner of a shard, and the home
// of some sessions. Its methods and theirs run on the transport's one goroutine.
type Loop struct {
	state  atomic.Uint32
	posted atomic.Pointer[Session] // a stack of sessions with news, linked by nextPosted
	// stalling says that stalled is not empty.
	stalling atomic.Bool
	chores   choreState
	errands  atomic.Pointer[errand]
	_        [64]byte

	engine *Engine
	index  int
	signal func()

	gathering   gathering
	stalled     []*Session // those that wait for a nudge
	retried     []*Session // spare room for stalled
	nudges      uint64     // the count when they were last retried
	buffers     [][]byte
	pooledBytes int
	batches     []*batch
	indexes     []int

	commands, reads, writes, bytesIn, bytesOut atomic.Int64

	sampler hotkeys.Sampler
	sketch  hotkeys.Sketch
}

// wake has Poll called soon. Wakes are coalesced.
func (l *Loop) wake() {
	if l.state.Load() != signalled && l.state.Swap(signalled) == asleep {
		l.signal()
	}
}

// Poll does the work that the loop was signalled for. If it reports true there is
// more, and no signal will come: poll the network, and then call it again.
func (l *Loop) Poll() (again bool) {
	l.state.Store(polling)
	l.endGathering()
	l.engine.drive(l.engine.workers[l.index], nil)
	if nudges := l.engine.nudges.Load(); nudges != l.nudges {
		l.nudges = nudges
		l.retryStalled()
	}
	if l.errands.Load() != nil {
		for e := l.errands.Swap(nil); e != nil; e = e.next {
			e.run()
		}
	}
	var oldest *Session
	for s := l.posted.Swap(nil); s != nil; {
		s.nextPosted, oldest, s = oldest, s, s.nextPosted
	}
	for oldest != nil {
		s := oldest
		oldest = s.nextPosted
		s.isPosted.Store(false)
		s.advance()
	}
	l.runChores()
	return !l.state.CompareAndSwap(polling, asleep)
}

// errand is an element of a stack of functions for the loop to call.
type errand struct {
	run  func()
	next *errand
}

// execute has a function called on the loop, in no order with others.
func (l *Loop) execute(run func()) {
	e := &errand{run: run}
	for {
		if e.next = l.errands.Load(); l.errands.CompareAndSwap(e.next, e) {
			break
		}
	}
	l.wake()
}

func (l *Loop) retryStalled() {
	stalled := l.stalled
	l.stalled = l.retried[:0]
	l.stalling.Store(false)
	for _, s := range stalled {
		s.stalled = false
		s.advance()
	}
	clear(stalled)
	l.retried = stalled
}

// post has the session advanced on its loop. Any goroutine may call it.
func (s *Session) post() {
	if r := s.replayer; r != nil {
		if s.killed.Load() && r.killed != nil {
			r.killed()
		}
		return
	}
	if s.isPosted.Load() || s.isPosted.Swap(true) {
		return
	}
	l := s.loop
	for {
		if s.nextPosted = l.posted.Load(); l.posted.CompareAndSwap(s.nextPosted, s) {
			break
		}
	}
	l.wake()
}

// stall has the session advanced after the next nudge, or at once if there has
// been one since it read the count.
func (s *Session) stall(nudges uint64) {
	if l := s.loop; !s.stalled {
		s.stalled, l.stalled = true, append(l.stalled, s)
		l.stalling.Store(true)
	}
	if s.engine.nudges.Load() != nudges {
		s.post()
	}
}

// nudge tells stalled sessions that a round, a pause or a hold has ended.
func (e *Engine) nudge() {
	e.nudges.Add(1)
	for _, w := range e.workers {
		if w.loop.stalling.Load() {
			w.loop.wake()
		}
	}
}

// Buffers and batches belong to a session only while it uses them. So an idle
// connection holds none, and a busy loop keeps reusing the few that are in cache.

func reusable(buf []byte) []byte {
	if cap(buf) > maxPooledBufferBytes {
		return nil
	}
	return buf[:0]
}

func (l *Loop) takeBuffer() []byte {
	n := len(l.buffers) - 1
	if n < 0 {
		return make([]byte, 0, 512)
	}
	buf := l.buffers[n]
	l.buffers[n], l.buffers = nil, l.buffers[:n]
	l.pooledBytes -= cap(buf)
	return buf
}

func (l *Loop) putBuffer(buf []byte) {
	if buf = reusable(buf); cap(buf) > 0 && len(l.buffers) < maxPooledBuffers && l.pooledBytes+cap(buf) <= maxPooledBytes {
		l.buffers = append(l.buffers, buf)
		l.pooledBytes += cap(buf)
	} else {
		scratch.Put(buf)
	}
}

func (l *Loop) takeBatch() *batch {
	n := len(l.batches) - 1
	if n < 0 {
		return new(batch)
	}
	b := l.batches[n]
	l.batches = l.batches[:n]
	return b
}

func (l *Loop) putBatch(b *batch) {
	if len(l.batches) < maxPooledBatches && max(cap(b.args), cap(b.ops), cap(b.keys)) <= 16*maxBatchOps {
		b.reset()
		l.batches = append(l.batches, b)
	}
}
