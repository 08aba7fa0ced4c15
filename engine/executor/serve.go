package executor

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/shard"
)

// serveReady runs the waiters of the keys that have changed, first come first served, until
// they block again. It runs after a command, a transaction or a script, never within one.
func (c *Call) serveReady() {
	v := c.v
	// Serving a waiter may ready more queues.
	for i := 0; i < len(v.ready); i++ {
		q := v.ready[i]
		v.ready[i] = nil
		q.signalled = false
		c.serveQueue(q)
	}
	v.ready = v.ready[:0]
}

func (c *Call) serveQueue(q *waitQueue) {
	for next := q.waiters.Front(); next != nil && !q.deferred; {
		w := next.Value.(*Waiter)
		next = next.Next()
		_, kind := c.kindOf(q.key)
		switch b, gone := w.blocked, kind == shard.None; {
		case gone && q.evenIfGone == 0:
			return
		case gone && b.reserved != nil && b.reserved(&c.Call, q.worker.Index, q.key):
			return
		case w.Done() || kind != b.kind && !b.evenIfGone:
		case b.moves && !c.v.Held.Covers(&b.shards):
			c.deferQueue(q, b.shards)
		default:
			c.serve(w, q)
		}
	}
}

// kindOf returns a key's worker and its kind, after expiring it if it is due.
func (c *Call) kindOf(k command.Key) (*worker, shard.Kind) {
	var cell shard.Cell
	key := []byte(k.Name)
	hash, part := c.frame().Locate(key)
	part.Shard.Open(&cell, k.DB, key, hash, shard.Quiet)
	return c.v.executor.workers[part.Index], cell.Kind()
}

// deferQueue serves a queue again in an entry that borrows the shards which its
// first waiter needs. The batch that readied the key waits for that.
func (c *Call) deferQueue(q *waitQueue, shards shardset.Set) {
	v, x := c.v, c.v.executor
	q.deferred, v.pause = true, true
	v.batch.pending.Add(1)
	b := x.newTask(order.Borrow, shards, func(c *Call) {
		q.deferred = false
		c.v.signal(q)
	}, v.batch.Finish)
	b.pending.Store(1)
	x.order.Append(&b.job)
	for i := range shards.All {
		if !c.Holds(i) {
			x.order.Wake(i)
		}
	}
}

func (c *Call) serve(w *Waiter, q *waitQueue) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.Done() {
		return
	}
	v, b, logged := c.v, w.blocked, c.v.Logged
	reply := w.emptyReply
	reply.Limit = w.client.sender.ReplyLimit()
	again := c.sub(&reply)
	again.frame().SetClient(&w.client.Client)
	again.serving, again.inTx = w, false
	again.Command, again.Args, again.DB = w.cmd, append([][]byte(nil), b.args...), b.db
	if !v.Held.Covers(&b.shards) {
		again.only = append([]byte{}, q.key.Name...)
	}
	start := pace.Now()
	if denial := w.client.sender.Permit(w.cmd, b.args); denial != nil {
		again.Reject(w.cmd, denial)
	} else {
		again.frame().Invoke()
	}
	if again.blockedBy != nil {
		again.blockedBy = nil
		return
	}
	took := pace.Now() - start
	again.frame().ObserveCost(command.Cost{Time: took, ReplyBytes: reply.Mark()})
	again.frame().ObserveEnd(took)
	if large := &v.Keyspace.LargeReplies; reply.Mark() > large.Limit() {
		large.Record(&w.client.Client, w.cmd, b.args, reply.Mark())
	}
	b.leaveQueues(c)
	if reply.Full() {
		w.client.sender.Overflow()
	}
	if v.executor.Gate.LeaseExpired() {
		reply.Reset()
		reply.Error(admission.ErrLeaseExpired)
	}
	wrote := v.Logged != logged
	if wrote {
		w.client.wroteAt.Store(uint64(v.at.Position))
	}
	w.end(reply.Buf, c.LastSeen(), wrote)
}
