package engine

import (
	"sync/atomic"
	"time"
)

const tickInterval = 100 * time.Millisecond

// Chore is background work that a layer does on each shard, in slices, on the
// shard's own loop.
type Chore struct {
	// Due reports whether the shard that the call holds has work.
	Due func(c *Call) bool
	// Slice does about 100 µs of it.
	Slice func(c *Call)
}

// AddChore adds background work, before Start. Each shard looks for it ten times a
// second, and after StartChores.
func (e *Engine) AddChore(chore Chore) { e.chores = append(e.chores, chore) }

// StartChores has a shard look for background work now. Any goroutine may call it.
func (e *Engine) StartChores(shard int) {
	l := e.workers[shard].loop
	l.chores.wanted.Store(true)
	l.wake()
}

// OnTick has a function called ten times a second, from one goroutine. Call it before Start.
func (e *Engine) OnTick(tick func()) { e.onTick = append(e.onTick, tick) }

// choreState keeps at most one look and one slice of a shard on their way.
type choreState struct {
	wanted           atomic.Bool
	looking, working atomic.Bool
	look, work       *batch
}

func (e *Engine) initChores(w *worker) {
	var one shardSet
	one.add(w.index)
	state := &w.loop.chores
	look := func(c *Call) {
		for _, chore := range e.chores {
			if chore.Due(c) {
				e.StartChores(w.index)
				return
			}
		}
	}
	state.look = newTask(direct, one, look, func() { state.looking.Store(false) })
	state.work = newTask(direct, one, func(c *Call) {
		for _, chore := range e.chores {
			if chore.Due(c) {
				chore.Slice(c)
			}
		}
		look(c)
	}, func() {
		if state.working.Store(false); state.wanted.Load() {
			w.loop.wake()
		}
	})
}

func (l *Loop) runChores() {
	if l.chores.wanted.Load() && l.chores.working.CompareAndSwap(false, true) {
		l.chores.wanted.Store(false)
		l.engine.sendTask(l.chores.work)
	}
}

// tick borrows each idle shard rather than wake its loop, so that an idle server
// has one thread waking. That also moves the shard's cursor, which frees the order.
func (e *Engine) tick() {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for {
		select {
		case <-e.stopped:
			return
		case <-ticker.C:
		}
		now := time.Now().Unix()
		if e.seconds.Swap(now) != now {
			e.closeIdleSessions(now)
		}
		for _, w := range e.workers {
			if state := &w.loop.chores; state.looking.CompareAndSwap(false, true) {
				e.sendTask(state.look)
			}
		}
		for _, tick := range e.onTick {
			tick()
		}
	}
}
