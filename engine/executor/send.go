package executor

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard"
)

// smallBatch is the most work that a sender does for another shard rather than wake its loop.
const smallBatch = 16

// The states of a batch that has been sent.
const (
	waiting uint32 = iota
	started
	withdrawn
)

// Begin readies the batch for its next trip, with a writer for that trip's replies.
func (b *Batch) Begin() {
	b.Out = b.Client.sender.NewReply()
	b.need, b.wroteAt, b.spans = 0, 0, nil
	if b.heldAt.Load() != 0 {
		b.heldAt.Store(0)
	}
}

// Send puts a batch that has begun on its way, and runs what it can at once. It reports
// whether the batch is back already; if not, the sender is woken when it is. Home runs
// a batch that has no keys. OnLoop says that the caller is the loop of that shard.
func (b *Batch) Send(home int, onLoop bool) (back bool) {
	b.chooseMode(home)
	if b.job.Mode == order.Split {
		b.divide()
	}
	if !onLoop {
		home = -1
	}
	return b.send(home)
}

// chooseMode picks the way to the batch's shards.
func (b *Batch) chooseMode(home int) {
	switch count := b.job.Shards.Len(); {
	case count == 0:
		b.job.Shards.Add(home)
		b.job.Mode = order.Direct
	case count == 1:
		b.job.Mode = order.Direct
	case b.maySplit():
		b.job.Mode = order.Split
	default:
		b.job.Mode = order.Borrow
	}
}

func (b *Batch) maySplit() bool {
	needsOrder := b.Client.InOrder || b.Client.Muted || b.executor.Keyspace.Observers().Ordered
	return !b.whole && !needsOrder && !b.waitersNeedOrder() && !b.mayBeHeavy()
}

// mayBeHeavy reports whether replies may be so large that the batch has to be
// able to pause, or to keep them within one limit. A split can do neither.
func (b *Batch) mayBeHeavy() bool {
	if len(b.Keys) > MinReplyLimit/shard.HeavyBytes {
		return true
	}
	workers, anyHeavy := b.executor.workers, false
	for i := range b.job.Shards.All {
		if workers[i].heavy.Any() {
			anyHeavy = true
			break
		}
	}
	if !anyHeavy || len(b.Ops) == 1 && b.Flags&command.Bulky == 0 {
		return false
	}
	for i := range b.Ops {
		o := &b.Ops[i]
		if o.Flags&(command.Fast|command.Brief) != 0 && o.Flags&command.Bulky == 0 {
			continue
		}
		for _, key := range b.KeysOf(o) {
			if workers[key.Shard].heavy.MayHold(key.Hash) {
				return true
			}
		}
	}
	return false
}

// send is for the loop of a shard, or with -1 for any goroutine.
func (b *Batch) send(from int) (back bool) {
	parts := 1
	if b.job.Mode == order.Split {
		parts = b.job.Shards.Len()
	}
	b.state.Store(waiting)
	b.pending.Store(int32(parts) + 1)
	var here shardset.Set
	for i := range b.job.Shards.All {
		if b.job.Mode == order.Borrow || i == from || b.weight(i) <= smallBatch {
			here.Add(i)
		}
	}
	b.executor.order.Send(&b.job, here)
	return b.pending.Add(-1) == 0
}

// weight is how much of the batch falls to a shard.
func (b *Batch) weight(shard int) int {
	if b.job.Mode == order.Split && b.task == nil {
		return len(b.parts[shard].steps)
	}
	return len(b.Ops) - b.Next
}

// claim reports whether the batch is still wanted, and from then on it is.
func (b *Batch) claim() bool {
	return b.state.CompareAndSwap(waiting, started) || b.state.Load() == started
}

// Lend has a batch that has begun count as sent, while the sender has its next ops run
// somewhere else. Finish then brings it back.
func (b *Batch) Lend() {
	b.job.Mode = order.Direct
	b.state.Store(started)
	b.pending.Store(1)
}

// Finish ends one part. The caller must not touch the batch afterwards.
func (b *Batch) Finish() {
	client, done := b.Client, b.Done
	switch {
	case b.pending.Add(-1) != 0:
	case done != nil:
		done()
	case client != nil:
		client.sender.Wake()
	}
}

// Back reports whether a batch that was sent has come back.
func (b *Batch) Back() bool { return b.pending.Load() == 0 }

// Held reports whether the batch has stopped at a command that must wait, and nothing has changed since.
func (b *Batch) Held(state *admission.State) bool { return b.heldAt.Load() >= state.Version }

// Withdraw takes back a batch that no shard has begun, or returns nil. The shards still
// refer to it, so the sender goes on with the copy that this returns.
func (b *Batch) Withdraw() *Batch {
	if !b.state.CompareAndSwap(waiting, withdrawn) {
		return nil
	}
	c := b.executor.NewBatch()
	c.Client, c.Ops, c.Keys, c.details = b.Client, b.Ops, b.Keys, b.details
	c.Next, c.Out, c.need = b.Next, b.Out, b.need
	return c
}

// Collect takes the replies of a batch that is back, and the waiter of its last command if that
// has blocked. Fits is false if the replies have passed their limit. Ops from Next on have yet to run.
func (b *Batch) Collect() (replies Replies, blockedBy *Waiter, fits bool) {
	fits = true
	if b.job.Mode == order.Split {
		if b.heldAt.Load() == 0 {
			fits = b.join()
		} else {
			// Run whole, it gets as far as the first command that is held, under the latest permissions.
			b.heldAt.Store(0)
			b.whole = true
		}
		b.recycleParts()
	}
	fits = fits && !b.Out.Full()
	replies = Replies{Buf: b.Out.Buf, Need: b.need, spans: b.spans}
	if b.leaseExpired {
		replies = Replies{Buf: replies.Failed(admission.ErrLeaseExpired)}
		b.leaseExpired = false
	}
	if b.wroteAt != 0 {
		b.Client.wroteAt.Store(uint64(b.wroteAt))
	}
	blockedBy = b.blockedBy
	b.Out.Buf, b.blockedBy = nil, nil
	return replies, blockedBy, fits
}

// Discard is Collect for replies that nobody will read.
func (b *Batch) Discard() {
	b.Client.sender.Recycle(b.Out.Buf)
	if b.job.Mode == order.Split {
		b.recycleParts()
	}
}

// work is a batch as the order sees it.
type work Batch

func (w *work) RunPart(shard int, at order.Moment) {
	w.executor.workers[shard].call.runPart((*Batch)(w), at)
}

func (w *work) Run(at order.Moment, mayLinger bool) (keptTokens bool) {
	b := (*Batch)(w)
	host := b.executor.workers[b.job.Shards.First()]
	if b.long && !mayLinger {
		return b.executor.runLong(host, b, at)
	}
	host.call.runWhole(b, at)
	return false
}
