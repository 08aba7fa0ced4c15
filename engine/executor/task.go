package executor

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
)

// A task is the server's own work, sent to shards as a batch is. Its Call has no
// client, arguments or reply, and may open keys of the shards that it holds.

func (c *Call) runTask(task command.Handler) {
	c.frame().RunTask(task)
	c.serveReady()
}

func (x *Executor) newTask(mode order.Mode, shards shardset.Set, run func(c *Call), done func()) *Batch {
	b := x.NewBatch()
	b.job.Mode, b.job.Shards, b.Done = mode, shards, done
	b.task = func(c *command.Call) error {
		run(Of(c))
		return nil
	}
	return b
}

func (b *Batch) sendTask() {
	parts := 1
	if b.job.Mode == order.Split {
		parts = b.job.Shards.Len()
	}
	b.expect(parts)
	b.executor.order.Send(&b.job, b.job.Shards)
	b.sent()
}

// The following may be called from any goroutine, and do not wait: run may be
// called before they return, or later by another goroutine. Then done, unless it
// is nil, is called once. Neither may block.

// OnEachShard runs a task on every shard at one position in the order, parking none.
func (x *Executor) OnEachShard(run func(c *Call), done func()) {
	x.newTask(order.Split, x.all, run, done).sendTask()
}

// OnAllShards runs a task once, holding every shard.
func (x *Executor) OnAllShards(run func(c *Call), done func()) {
	x.newTask(order.Borrow, x.all, run, done).sendTask()
}

// OnShard runs a task on one shard.
func (x *Executor) OnShard(shard int, run func(c *Call), done func()) {
	x.newTask(order.Direct, shardset.Of(shard), run, done).sendTask()
}

// whenNextDriven has each of some shards run a task the next time that it follows the order. It wakes none.
func (x *Executor) whenNextDriven(shards shardset.Set, run func(c *Call)) {
	b := x.newTask(order.Split, shards, run, nil)
	b.pending.Store(int32(shards.Len()))
	x.order.Append(&b.job)
}
