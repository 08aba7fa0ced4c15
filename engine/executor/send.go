package executor

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard"
)

// The states of a batch that has been sent.
const (
	waiting uint32 = iota
	started
	withdrawn
)

// Begin readies the batch for its next trip, with a writer for that trip's replies.
func (b *Batch) Begin() {
	b.Out = b.Client.sender.NewReply()
	b.mustConfirm, b.wroteAt, b.spans = 0, 0, nil
	if b.heldAt.Load() != 0 {
		b.heldAt.Store(0)
	}
}

// Quick reports whether the batch is sure to take little time, so that others' replies may wait for it.
func (b *Batch) Quick() bool {
	return !b.slow && len(b.Keys) <= 2*MaxOps && !b.waitersNeedOrder() && !b.mayBeHeavy()
}

// SendAlone is Turn.Send for a batch that a turn has not taken.
func (b *Batch) SendAlone() {
	b.expect(1)
	b.executor.order.Send(&b.job, b.job.Shards)
	b.sent()
}

// expect readies the batch for so many parts to finish. One more is the sender's, until sent.
func (b *Batch) expect(parts int) {
	if b.state.Load() != waiting {
		b.state.Store(waiting)
	}
	b.pending.Store(int32(parts) + 1)
}

// sent ends the sender's part. A client needs no waking for a batch that is back by then.
func (b *Batch) sent() {
	done := b.Done
	if b.pending.Add(-1) == 0 && done != nil {
		done()
	}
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
	return !b.mustNotSplit && !needsOrder && !b.waitersNeedOrder() && !b.mayBeHeavy()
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

// claim marks the batch as started, and reports true, unless it was withdrawn.
func (b *Batch) claim() bool {
	return b.state.Load() == started || b.state.CompareAndSwap(waiting, started) || b.state.Load() == started
}

// SentElsewhere has a batch that has begun count as sent, while the sender has its next ops run
// somewhere else. Finish then brings it back.
func (b *Batch) SentElsewhere() {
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
	c.Next, c.Out, c.mustConfirm = b.Next, b.Out, b.mustConfirm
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
			b.mustNotSplit = true
		}
		b.recycleParts()
	}
	fits = fits && !b.Out.Full()
	replies = Replies{Buf: b.Out.Buf, MustConfirm: b.mustConfirm, spans: b.spans}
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

// RunPart is only for a task, since a client's batch splits within a turn.
func (w *work) RunPart(shard int, at order.Moment) {
	c := w.executor.workers[shard].call
	c.enter((*Batch)(w), shardset.Of(shard), at)
	c.runTask(w.task)
	c.leave()
	(*Batch)(w).Finish()
}

func (w *work) Run(at order.Moment, mayLinger bool) (keptTokens bool) {
	b := (*Batch)(w)
	host := b.executor.workers[b.job.Shards.First()]
	if b.long && !mayLinger {
		return b.executor.runLong(host, b, at)
	}
	host.call.runAlone(b, at)
	return false
}
