package executor

import (
	"bytes"
	"container/list"
	"slices"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// A blocked command leaves a waiter in a queue at each of its keys. When a key
// changes, whoever changed it runs the waiters' handlers again (serve.go).

// These are what a blocked command takes beside its text: in all, for an argument, and for a key's queue.
const blockedOverhead, argumentOverhead, queueOverhead = 512, 24, 256

// blockedCommand is the part of a waiter that waits for keys.
type blockedCommand struct {
	args       [][]byte
	db         int
	kind       shard.Kind
	evenIfGone bool
	reserved   func(c *command.Call, shard int, key command.Key) bool
	shards     shardset.Set // of all the command's keys
	moves      bool         // it also writes to a key that it does not wait for
	entries    []queueEntry
	bytes      int64 // the memory that it takes, as if it shared no queue
}

// queueEntry is a waiter's element in one queue. It belongs to that key's shard.
type queueEntry struct {
	queue   *waitQueue
	element *list.Element
}

type waitQueue struct {
	key        command.Key
	worker     *worker
	waiters    list.List
	evenIfGone int // how many of the waiters are
	signalled  bool
	deferred   bool // its first waiter is being served by a later entry of the order
}

// live yields the waiters whose wait has not ended, from the first.
func (q *waitQueue) live(yield func(*Waiter) bool) {
	for e := q.waiters.Front(); e != nil; e = e.Next() {
		if w := e.Value.(*Waiter); !w.Done() && !yield(w) {
			return
		}
	}
}

// waiters is a Call as package command sees it.
type waiters Call

func (c *waiters) CanBlock() bool  { return !c.inTx && c.caller == nil && !c.Replaying() }
func (c *waiters) InScript() bool  { return c.caller != nil }
func (c *waiters) Resumed() bool   { return c.serving != nil }
func (c *waiters) Suspended() bool { return c.blockedBy != nil }

func (c *waiters) Block(wait command.Wait) {
	switch {
	case c.serving != nil:
		c.blockedBy = c.serving
		c.serving.scheduleRetry(wait.RetryAfter)
	case !c.CanBlock():
		wait.OnTimeout(c.Reply)
	default:
		(*Call)(c).enqueue(wait)
	}
}

func (c *waiters) MayTake(key []byte) bool {
	if c.only != nil {
		return bytes.Equal(key, c.only)
	}
	if c.serving != nil || !c.CanBlock() {
		return true
	}
	q := (*Call)(c).queueOf(c.DB, key)
	return q == nil || !q.deferred
}

func (c *waiters) Signal(db int, key []byte) { c.v.signal((*Call)(c).queueOf(db, key)) }

func (c *waiters) KeyChanged(shard int, key command.Key) {
	w := c.v.executor.workers[shard]
	if len(w.watchers) > 0 {
		w.markWatchersDirty(key)
	}
	if len(w.waiters) > 0 {
		c.v.signal(w.waiters[key])
	}
}

func (c *waiters) KeysChanged(shard int, test func(command.Key) bool) {
	w := c.v.executor.workers[shard]
	for key := range w.watchers {
		if test(key) {
			w.markWatchersDirty(key)
		}
	}
	for key, q := range w.waiters {
		if test(key) {
			c.v.signal(q)
		}
	}
}

func (v *visit) signal(q *waitQueue) {
	if q != nil && !q.signalled {
		q.signalled = true
		v.ready = append(v.ready, q)
	}
}

// workerOf returns that of a key's shard, which the call must hold.
func (c *Call) workerOf(key []byte) *worker {
	_, part := c.frame().Locate(key)
	return c.v.executor.workers[part.Index]
}

func (c *Call) queueOf(db int, key []byte) *waitQueue {
	return c.workerOf(key).waiters[command.BorrowedKey(db, key)]
}

// Awaited reports whether some client waits for a key of the call's database to hold a kind of value.
func (c *Call) Awaited(key []byte, kind shard.Kind) bool {
	if q := c.queueOf(c.DB, key); q != nil {
		for w := range q.live {
			if w.blocked.kind == kind {
				return true
			}
		}
	}
	return false
}

// CloneArgs returns a copy of some arguments that shares nothing with them.
func CloneArgs(args [][]byte) [][]byte {
	all, clones := bytes.Join(args, nil), make([][]byte, len(args))
	for i, arg := range args {
		clones[i] = all[:len(arg):len(arg)]
		all = all[len(arg):]
	}
	return clones
}

func (c *Call) enqueue(wait command.Wait) {
	b := &blockedCommand{args: CloneArgs(c.Args), db: c.DB, kind: wait.Kind, evenIfGone: wait.EvenIfGone, reserved: wait.Reserved}
	indexes := c.Command.Keys.Indexes(nil, c.Args)
	for _, i := range indexes {
		b.shards.Add(c.v.Keyspace.ShardOf(c.Args[i]))
	}
	b.bytes = blockedOverhead
	for _, arg := range c.Args {
		b.bytes += int64(len(arg) + argumentOverhead)
	}
	b.moves = len(indexes) > len(wait.Keys)
	w := c.Suspend(wait.Timeout, wait.OnTimeout)
	w.blocked = b
	for _, key := range wait.Keys {
		q := c.workerOf(key).ensureQueue(command.Key{DB: c.DB, Name: string(key)})
		if last := q.waiters.Back(); last != nil && last.Value == w {
			continue // the command names the key twice
		}
		b.entries = append(b.entries, queueEntry{q, q.waiters.PushBack(w)})
		b.bytes += int64(len(key) + queueOverhead)
		if b.evenIfGone {
			q.evenIfGone++
		}
	}
	c.v.executor.countWaiter(b, 1)
	if wait.RetryAfter > 0 {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.scheduleRetry(wait.RetryAfter)
	}
}

func (w *worker) ensureQueue(key command.Key) *waitQueue {
	if w.waiters[key] == nil {
		w.waiters[key] = &waitQueue{key: key, worker: w}
		w.noteInterest()
	}
	return w.waiters[key]
}

// leaveQueues takes a waiter out of the queues of the shards that the call holds.
func (b *blockedCommand) leaveQueues(c *Call) {
	for i := range b.entries {
		e := &b.entries[i]
		q := e.queue
		if !c.Holds(q.worker.Index) || e.element == nil {
			continue
		}
		q.waiters.Remove(e.element)
		e.element = nil
		if b.evenIfGone {
			q.evenIfGone--
		}
		if q.waiters.Len() == 0 {
			delete(q.worker.waiters, q.key)
			q.worker.noteInterest()
		}
	}
}

func (x *Executor) countWaiter(b *blockedCommand, n int32) {
	if b.shards.Len() > 1 {
		x.spreadWaiters.Add(n)
	}
}

// waitersNeedOrder reports whether a batch should run whole, so that waiters with
// keys on several shards are served in the order that one shard would give.
func (b *Batch) waitersNeedOrder() bool {
	if b.Flags&command.Write == 0 || b.executor.spreadWaiters.Load() == 0 {
		return false
	}
	return slices.ContainsFunc(b.Ops[b.Next:], func(o Op) bool { return o.Flags&command.Write != 0 && o.Command.ACL.MayReadyWaiters() })
}

// redirectWaiters ends the waits for keys that are no longer served here.
func (w *worker) redirectWaiters(routing *admission.Routing) {
	for key, q := range w.waiters {
		s := slot.Of([]byte(key.Name))
		for waiter := range q.live {
			answer := routing.Answer(s, &waiter.client.Asker, waiter.cmd.Flags)
			if answer == nil || admission.IsWait(answer) {
				continue
			}
			waiter.Finish(func(reply *resp.Writer) {
				waiter.handedBack = waiter.forwards
				if !waiter.forwards {
					reply.Error(answer)
				}
			})
		}
	}
}

// BlockedKeys counts the keys that clients wait for on the shards that the call
// holds, and those of them whose deletion would wake a client.
func (c *Call) BlockedKeys() (keys, evenIfGone int) {
	for i := range c.v.Held.All {
		for _, q := range c.v.executor.workers[i].waiters {
			live, gone := 0, 0
			for w := range q.live {
				live = 1
				if w.blocked.evenIfGone {
					gone = 1
					break
				}
			}
			keys += live
			evenIfGone += gone
		}
	}
	return keys, evenIfGone
}
