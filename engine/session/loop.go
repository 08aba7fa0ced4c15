package session

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/stats"
)

// The states of a loop.
const (
	asleep    uint32 = iota
	signalled        // a Poll is on its way
	polling
)

// Loop is the engine's side of one event loop: the owner of a shard, and the home
// of some sessions. Its methods and theirs run on the transport's one goroutine.
type Loop struct {
	state  atomic.Uint32
	posted atomic.Pointer[Session] // a stack of sessions with news, linked by nextPosted
	// hasStalled says that stalled is not empty.
	hasStalled atomic.Bool
	callbacks  atomic.Pointer[callback]
	_          [64]byte

	registry      *Registry
	index         int
	signal, flush func()

	turn      turn
	gathering gathering
	stalled   []*Session // those that wait for Registry.RetryStalled
	retries   uint64     // the registry's count when they were last retried
	unmetered int        // bytes of requests that headroom has yet to hear of
	pool      pool
	traffic   stats.Traffic
	sampler   hotkeys.Sampler
	sketch    hotkeys.Sketch
}

// Wake has Poll called soon. Any goroutine may call it, and wakes are coalesced.
func (l *Loop) Wake() {
	if l.state.Load() != signalled && l.state.Swap(signalled) == asleep {
		l.signal()
	}
}

// Poll does the work that the loop was signalled for. If it reports true there is
// more, and no signal will come: poll the network, and then call it again.
func (l *Loop) Poll() (again bool) {
	l.state.Store(polling)
	if l.posted.Load() != nil {
		l.listPosted()
		l.answerFinished()
	}
	l.registry.executor.Drive(l.index)
	if retries := l.registry.retries.Load(); retries != l.retries {
		l.retries = retries
		l.retryStalled()
	}
	if l.callbacks.Load() != nil {
		for c := l.callbacks.Swap(nil); c != nil; c = c.next {
			c.run()
		}
	}
	l.listPosted()
	l.runTurn()
	l.endGathering()
	l.registry.executor.RunChores(l.index)
	return !l.state.CompareAndSwap(polling, asleep)
}

// listPosted lists the sessions that have news, in the order in which that came.
func (l *Loop) listPosted() {
	var oldest *Session
	for s := l.posted.Swap(nil); s != nil; {
		older := s.nextPosted
		s.nextPosted = oldest
		oldest = s
		s = older
	}
	for oldest != nil {
		s := oldest
		oldest = s.nextPosted
		s.isPosted.Store(false)
		l.list(s)
	}
}

// callback is an element of a stack of functions for the loop to call.
type callback struct {
	run  func()
	next *callback
}

// execute has a function called on the loop, in no order with others.
func (l *Loop) execute(run func()) {
	c := &callback{run: run}
	for {
		c.next = l.callbacks.Load()
		if l.callbacks.CompareAndSwap(c.next, c) {
			break
		}
	}
	l.Wake()
}

// Wake has the session take part in its loop's next turn, and its feed asked for more. Any goroutine may call it.
func (s *Session) Wake() {
	if s.replayer != nil {
		s.replayer.wake()
		return
	}
	if s.isPosted.Load() || s.isPosted.Swap(true) {
		return
	}
	l := s.loop
	for {
		s.nextPosted = l.posted.Load()
		if l.posted.CompareAndSwap(s.nextPosted, s) {
			break
		}
	}
	l.Wake()
}

// stall has a session advanced after the next RetryStalled, or at once if there has
// been one since the caller read their count.
func (l *Loop) stall(s *Session, retries uint64) {
	if !s.stalled {
		s.stalled = true
		l.stalled = append(l.stalled, s)
		l.hasStalled.Store(true)
	}
	if l.registry.retries.Load() != retries {
		s.Wake()
	}
}

func (l *Loop) retryStalled() {
	l.hasStalled.Store(false)
	for _, s := range l.stalled {
		s.stalled = false
		l.list(s)
	}
	clear(l.stalled)
	l.stalled = l.stalled[:0]
}
