package executor

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
)

// Chore is background work that is done on each shard, in slices, on the shard's own loop.
type Chore struct {
	// Due reports whether the shard that the call holds has work.
	Due func(c *Call) bool
	// Slice does about 100 µs of it.
	Slice func(c *Call)
}

// upkeep is a shard's own: expiry, compaction and freeing.
var upkeep = Chore{
	Due:   func(c *Call) bool { return c.v.Host.Shard.NeedsMaintenance() },
	Slice: func(c *Call) { c.v.Host.Shard.Maintain() },
}

// AddChore adds background work, before Start.
func (x *Executor) AddChore(chore Chore) { x.chores = append(x.chores, chore) }

// choreState keeps at most one look and one slice of a shard on their way.
type choreState struct {
	wanted           atomic.Bool
	looking, working atomic.Bool
	look, work       *Batch
}

func (x *Executor) initChores(w *worker) {
	state, one := &w.chores, shardset.Of(w.Index)
	look := func(c *Call) {
		for _, chore := range x.chores {
			if chore.Due(c) {
				x.StartChores(w.Index)
				return
			}
		}
	}
	work := func(c *Call) {
		for _, chore := range x.chores {
			if chore.Due(c) {
				chore.Slice(c)
			}
		}
		look(c)
	}
	state.look = x.newTask(order.Direct, one, look, func() { state.looking.Store(false) })
	state.work = x.newTask(order.Direct, one, work, func() {
		state.working.Store(false)
		if state.wanted.Load() {
			x.order.Wake(w.Index)
		}
	})
}

// StartChores has a shard look for background work now. Any goroutine may call it.
func (x *Executor) StartChores(shard int) {
	x.workers[shard].chores.wanted.Store(true)
	x.order.Wake(shard)
}

// RunChores does a slice of a shard's background work, if it has any. Its loop calls it.
func (x *Executor) RunChores(shard int) {
	if state := &x.workers[shard].chores; state.wanted.Load() && state.working.CompareAndSwap(false, true) {
		state.wanted.Store(false)
		state.work.sendTask()
	}
}

// LookForChores asks each shard whether it has work. It borrows an idle shard rather than wake its loop,
// so that an idle server has one thread waking. That also moves the shard's cursor, which frees the order.
func (x *Executor) LookForChores() {
	for _, w := range x.workers {
		if w.chores.looking.CompareAndSwap(false, true) {
			w.chores.look.sendTask()
		}
	}
}

// Release frees the keys of every shard, which are outside the Go heap. Nothing may run afterwards.
func (x *Executor) Release(order.Exclusive) {
	x.chores = nil
	for _, w := range x.workers {
		w.Shard.Release()
	}
}
