package engine

import "log/slog"

// A task is the server's own work, sent to shards as a batch is. Its Call has no
// session, arguments or reply, and may open keys of the shards that it holds.

// taskRow stands for the command in a task's call.
var taskRow = &Command{Name: "background work", Flags: Write}

func (c *Call) runTask(task Handler) {
	c.Command, c.DB = taskRow, 0
	c.effects.explicit = true // there are no arguments to log
	if err := c.guarded(task); err != nil {
		slog.Warn("background work failed", "cause", err)
	}
	c.commit()
	c.serveReady()
}

func newTask(mode mode, shards shardSet, run func(c *Call), done func()) *batch {
	return &batch{mode: mode, shards: shards, done: done, task: func(c *Call) error {
		run(c)
		return nil
	}}
}

func (e *Engine) sendTask(b *batch) {
	if done := b.done; e.send(b, nil) && done != nil {
		done()
	}
}

// The following may be called from any goroutine, and do not wait: run may be
// called before they return, or later by another goroutine. Then done, unless it
// is nil, is called once. Neither may block.

// OnEachShard runs a task on every shard at one place in the order, parking none.
func (e *Engine) OnEachShard(run func(c *Call), done func()) {
	e.sendTask(newTask(split, e.allShards, run, done))
}

// OnAllShards runs a task once, holding every shard.
func (e *Engine) OnAllShards(run func(c *Call), done func()) {
	e.sendTask(newTask(borrow, e.allShards, run, done))
}

// OnShard runs a task on one shard.
func (e *Engine) OnShard(index int, run func(c *Call), done func()) {
	var one shardSet
	one.add(index)
	e.sendTask(newTask(direct, one, run, done))
}

// Barrier is OnAllShards that waits. It must not be called from a loop or a call.
func (e *Engine) Barrier(run func(c *Call)) {
	done := make(chan struct{})
	e.OnAllShards(run, func() { close(done) })
	<-done
}

// tidy has each of some shards run a task whenever it next follows the order.
func (e *Engine) tidy(shards shardSet, run func(c *Call)) {
	b := newTask(split, shards, run, nil)
	b.pending.Store(int32(shards.count()))
	e.sequence(b, shards)
}
