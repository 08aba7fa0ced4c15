package engine

import (
	"container/list"
	"slices"
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// A blocked command leaves a waiter in a queue at each of its keys. When a key
// changes, whoever changed it runs the waiters' handlers again, first come first
// served, until they block again.

// Wait describes what a command blocks for.
type Wait struct {
	Keys [][]byte
	// Kind is what a key must hold for the command to be run again.
	Kind shard.Kind
	// EvenIfGone also runs it again when a key is deleted or changes kind.
	EvenIfGone bool
	// Timeout is 0 for none. The reply is then a null array, unless OnTimeout writes it.
	Timeout   time.Duration
	OnTimeout func(reply *resp.Writer)
}

type blockedCommand struct {
	args       [][]byte
	db         int
	kind       shard.Kind
	evenIfGone bool
	shards     shardSet // of all the command's keys
	moves      bool     // it also writes to a key that it does not wait for
	seats      []seat
}

// seat is a waiter's place in one queue. It belongs to that key's shard.
type seat struct {
	queue   *waitQueue
	element *list.Element
}

type waitQueue struct {
	key        dbKey
	worker     *worker
	waiters    list.List
	evenIfGone int
	signalled  bool
	deferred   bool // its first waiter is being served by a later entry
}

// Block makes a Blocking command wait for its keys. The handler returns the result.
// When a key may be ready the handler is run again, with the arguments that c.Args
// holds now, and must skip each key for which MayTake is false. A command that
// cannot block times out at once.
func (c *Call) Block(wait Wait) error {
	if wait.OnTimeout == nil {
		wait.OnTimeout = func(reply *resp.Writer) { reply.NullArray() }
	}
	if c.serving != nil {
		c.blockedBy = c.serving
		return nil
	}
	if !c.CanBlock() {
		wait.OnTimeout(c.Reply)
		return nil
	}
	b := &blockedCommand{args: cloneArgs(c.Args), db: c.DB, kind: wait.Kind, evenIfGone: wait.EvenIfGone}
	indexes := c.Command.Keys.Indexes(nil, c.Args)
	for _, i := range indexes {
		b.shards.add(c.Engine.ShardOf(c.Args[i]))
	}
	b.moves = len(indexes) > len(wait.Keys)
	w := c.Suspend(wait.Timeout, wait.OnTimeout)
	w.blocked = b
	for _, key := range wait.Keys {
		_, owner := c.locate(key)
		k := dbKey{c.DB, string(key)}
		q := owner.waiters[k]
		if q == nil {
			q = &waitQueue{key: k, worker: owner}
			owner.waiters[k] = q
		} else if q.waiters.Back().Value == w {
			continue
		}
		b.seats = append(b.seats, seat{q, q.waiters.PushBack(w)})
		if b.evenIfGone {
			q.evenIfGone++
		}
	}
	c.Engine.countWaiter(b, 1)
	return nil
}

// MayTake reports whether a Blocking command may look at one of the keys that it
// would wait for. It may not if it is being served by another key's shard, or if
// an earlier waiter is about to be.
func (c *Call) MayTake(key []byte) bool {
	if c.only != nil {
		return string(key) == string(c.only)
	}
	if c.serving != nil || !c.CanBlock() {
		return true
	}
	_, w := c.locate(key)
	q := w.waiters[borrowedKey(c.DB, key)]
	return q == nil || !q.deferred
}

// Resumed reports whether the command had blocked and is being run again.
func (c *Call) Resumed() bool { return c.serving != nil }

// Signal has the waiters of a key run again although the key has not changed.
func (c *Call) Signal(db int, key []byte) {
	_, w := c.locate(key)
	c.signal(w.waiters[borrowedKey(db, key)])
}

func (c *Call) signal(q *waitQueue) {
	if q != nil && !q.signalled {
		q.signalled = true
		c.ready = append(c.ready, q)
	}
}

// serveReady runs after a command, a transaction or a script, never within one.
func (c *Call) serveReady() {
	for i := 0; i < len(c.ready); i++ {
		q := c.ready[i]
		q.signalled, c.ready[i] = false, nil
		c.serveQueue(q)
	}
	c.ready = c.ready[:0]
}

func (c *Call) serveQueue(q *waitQueue) {
	for next := q.waiters.Front(); next != nil && !q.deferred; {
		w := next.Value.(*Waiter)
		next = next.Next()
		_, kind := c.kindOf(q.key)
		switch b := w.blocked; {
		case kind == shard.None && q.evenIfGone == 0:
			return
		case kind == shard.None && b.kind == shard.String && c.liveLease(q.worker, q.key) != nil:
			return // the rest wait for the holder of the lease
		case w.done.Load() || kind != b.kind && !b.evenIfGone:
		case b.moves && !c.held.covers(&b.shards):
			c.deferQueue(q, b.shards)
		default:
			c.serve(w, q)
		}
	}
}

// deferQueue serves a queue again in an entry that borrows the shards which its
// first waiter needs. The batch that readied the key waits for that.
func (c *Call) deferQueue(q *waitQueue, shards shardSet) {
	q.deferred, c.yield = true, true
	c.batch.pending.Add(1)
	b := newTask(borrow, shards, func(c *Call) {
		q.deferred = false
		c.signal(q)
	}, c.batch.finish)
	b.absent.Store(int32(shards.count()))
	b.pending.Store(1)
	c.Engine.sequence(b, shards)
	for i := range shards.all {
		if !c.held.has(i) {
			c.Engine.workers[i].loop.wake()
		}
	}
}

func (c *Call) serve(w *Waiter, q *waitQueue) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.done.Load() {
		return
	}
	b, again, logged := w.blocked, c.sub(), c.logged
	again.Session, again.DB, again.serving, again.inTx = w.session, b.db, w, false
	again.Command, again.Args = w.cmd, append([][]byte(nil), b.args...)
	again.Reply = new(c.Engine.replyWriter(nil, w.resp3))
	if !c.held.covers(&b.shards) {
		again.only = append([]byte{}, q.key.key...)
	}
	start := pace.Now()
	if denial := w.session.Check(w.cmd, b.args); denial != nil {
		again.Reject(w.cmd, denial)
	} else {
		again.invoke()
	}
	if again.blockedBy != nil {
		again.blockedBy = nil
		return
	}
	again.observeEnd(pace.Now() - start)
	b.leaveQueues(c)
	if again.Reply.Full() {
		w.session.overflow()
	}
	if c.outOfTenure() {
		again.Reply.Reset()
		again.Reply.Error(tenureOver)
	}
	if c.logged != logged {
		w.session.wroteAt.Store(uint64(c.place))
	}
	w.end(again.Reply.Buf, c.lastSeen(), c.logged != logged)
}

// leaveQueues takes a waiter out of the queues of the shards that the call holds.
func (b *blockedCommand) leaveQueues(c *Call) {
	for i := range b.seats {
		s := &b.seats[i]
		q := s.queue
		if !c.held.has(q.worker.index) || s.element == nil {
			continue
		}
		q.waiters.Remove(s.element)
		if s.element = nil; b.evenIfGone {
			q.evenIfGone--
		}
		if q.waiters.Len() == 0 {
			delete(q.worker.waiters, q.key)
		}
	}
}

func (e *Engine) countWaiter(b *blockedCommand, n int32) {
	if b.shards.count() > 1 {
		e.spreadWaiters.Add(n)
	}
}

// waitersNeedOrder reports whether a batch should run whole so that waiters with
// keys on several shards are served in the order that one shard would give.
func (e *Engine) waitersNeedOrder(b *batch) bool {
	if b.flags&Write == 0 || e.spreadWaiters.Load() == 0 {
		return false
	}
	const neverWaitedFor = CatString | CatHash | CatSet | CatBitmap
	return slices.ContainsFunc(b.ops[b.next:], func(o op) bool { return o.flags&Write != 0 && o.cmd.ACL&neverWaitedFor == 0 })
}

// BlockedKeys counts the keys that clients wait for on the shards that the call
// holds, and those of them whose deletion would wake a client.
func (c *Call) BlockedKeys() (keys, evenIfGone int) {
	for i := range c.held.all {
		for _, q := range c.Engine.workers[i].waiters {
			live, gone := 0, 0
			for e := q.waiters.Front(); e != nil && gone == 0; e = e.Next() {
				if w := e.Value.(*Waiter); !w.done.Load() {
					if live = 1; w.blocked.evenIfGone {
						gone = 1
					}
				}
			}
			keys, evenIfGone = keys+live, evenIfGone+gone
		}
	}
	return keys, evenIfGone
}
