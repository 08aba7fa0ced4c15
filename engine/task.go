package engine

import "github.com/darterdb/darter/engine/executor"

// A task is the server's own work, sent to shards as a batch is. Its Call has no
// session, arguments or reply, and may open keys of the shards that it holds.
//
// The first three may be called from any goroutine, and do not wait: run may be
// called before they return, or later by another goroutine. Then done, unless it
// is nil, is called once. Neither may block.

// OnShard runs a task on one shard.
func (e *Engine) OnShard(shard int, run func(c *Call), done func()) {
	e.executor.OnShard(shard, func(c *executor.Call) { run(widen(c)) }, done)
}

// OnEachShard runs a task on every shard at one position in the order, parking none.
func (e *Engine) OnEachShard(run func(c *Call), done func()) {
	e.executor.OnEachShard(func(c *executor.Call) { run(widen(c)) }, done)
}

// OnAllShards runs a task once, holding every shard.
func (e *Engine) OnAllShards(run func(c *Exclusive), done func()) {
	e.executor.OnAllShards(func(c *executor.Call) { run(widen(c).AllShards()) }, done)
}

// Barrier is OnAllShards that waits. It must not be called from a loop or a call.
func (e *Engine) Barrier(run func(c *Exclusive)) {
	done := make(chan struct{})
	e.OnAllShards(run, func() { close(done) })
	<-done
}
