package engine

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/darterdb/darter/shard"
)

// A lease is the right to store a key's next value. It ends when its time runs out,
// or when a command writes the key. Expiry and eviction leave it be: they say nothing
// of the data that its holder is loading. Leases are neither logged nor saved.

const (
	// MaxLeaseKeyBytes is the longest key that Lease takes.
	MaxLeaseKeyBytes = 64 << 10
	// maxLeaseBytes bounds the leases of all shards together.
	maxLeaseBytes = 32 << 20
	// leaseOverhead is what a lease takes beside its key.
	leaseOverhead  = 200
	leasesPerSlice = 256
)

type lease struct {
	key      dbKey
	token    string
	deadline int64
	index    int         // in byDeadline
	timer    *time.Timer // only once somebody waits
}

// leaseTable is the leases of one shard, some of which may have run out.
type leaseTable struct {
	byKey      map[dbKey]*lease
	byDeadline leaseHeap
	bytes      int
}

// Leased reports whether somebody holds a lease on a key.
func (c *Call) Leased(key []byte) bool {
	_, w := c.locate(key)
	return c.liveLease(w, borrowedKey(c.DB, key)) != nil
}

// HoldsLease reports whether a token is that of the lease on a key.
func (c *Call) HoldsLease(key, token []byte) bool {
	_, w := c.locate(key)
	l := c.liveLease(w, borrowedKey(c.DB, key))
	return l != nil && l.token == string(token)
}

func (c *Call) liveLease(w *worker, k dbKey) *lease {
	if l := w.leases.byKey[k]; l != nil && l.deadline >= c.Now {
		return l
	}
	return nil
}

// Lease takes a lease on a key until a time in Unix milliseconds, and returns its
// token. It returns "" if another client has the lease or is owed it; that is one
// that waits for the key as a shard.String, and is run again when a lease ends.
func (c *Call) Lease(key []byte, deadline int64) string {
	_, w := c.locate(key)
	t, k := &w.leases, borrowedKey(c.DB, key)
	if c.liveLease(w, k) != nil {
		return ""
	}
	if old := t.byKey[k]; old != nil {
		c.endLease(w, old)
	}
	queue := w.waiters[k]
	if !c.Resumed() && queue.wantsLease() {
		c.signal(queue)
		return ""
	}
	// A client that hoards leases must not keep others from theirs, so a full table
	// gives up some at random.
	for t.bytes += len(key) + leaseOverhead; t.bytes > maxLeaseBytes/len(c.Engine.workers); {
		c.endLease(w, t.byDeadline[rand.IntN(len(t.byDeadline))])
	}
	// 128 random bits do not repeat, in this process or in another.
	l := &lease{key: dbKey{c.DB, string(key)}, token: fmt.Sprintf("%016x%016x", rand.Uint64(), rand.Uint64()), deadline: deadline}
	if t.byKey == nil {
		t.byKey = map[dbKey]*lease{}
	}
	t.byKey[l.key] = l
	heap.Push(&t.byDeadline, l)
	if queue != nil {
		c.EndLeaseOnTime(key)
	}
	return l.token
}

// EndLeaseOnTime has the waiters of a key run again as soon as its lease runs out.
// Without it, a lease lingers until its shard next looks for background work.
func (c *Call) EndLeaseOnTime(key []byte) {
	_, w := c.locate(key)
	if l, e := c.liveLease(w, borrowedKey(c.DB, key)), c.Engine; l != nil && l.timer == nil {
		l.timer = time.AfterFunc(time.Duration(l.deadline-c.Now+1)*time.Millisecond, func() { e.StartChores(w.index) })
	}
}

// Writable reports whether a command that stores a value would be accepted now.
func (e *Engine) Writable() bool {
	r := e.refusals.Load()
	return r == nil || r.check(Write|Grows|AllowBusy) == nil
}

// Leases counts the leases on the shards that the call holds, and their memory.
func (c *Call) Leases() (count, bytes int) {
	for i := range c.held.all {
		t := &c.Engine.workers[i].leases
		count, bytes = count+len(t.byKey), bytes+t.bytes
	}
	return count, bytes
}

func (q *waitQueue) wantsLease() bool {
	if q == nil {
		return false
	}
	for e := q.waiters.Front(); e != nil; e = e.Next() {
		if w := e.Value.(*Waiter); w.blocked.kind == shard.String && !w.done.Load() {
			return true
		}
	}
	return false
}

func (c *Call) endLease(w *worker, l *lease) {
	t := &w.leases
	delete(t.byKey, l.key)
	heap.Remove(&t.byDeadline, l.index)
	t.bytes -= len(l.key.key) + leaseOverhead
	if l.timer != nil {
		l.timer.Stop()
	}
	c.signal(w.waiters[l.key])
}

// voidLease is the lease's step of the mutation path. A write that finds the key
// missing counts too, like DEL or SET XX: its sender knows of newer data than the
// loader may have. GETEX is a write only in name.
func (c *Call) voidLease(k *openKey) {
	if k.Changed() || k.Writable() && !k.Exists() && c.Command.Name != "getex" {
		if l := k.worker.leases.byKey[borrowedKey(k.db, k.Key())]; l != nil {
			c.endLease(k.worker, l)
		}
	}
}

func (c *Call) voidLeases(w *worker, db int) {
	for k, l := range w.leases.byKey {
		if k.db == db {
			c.endLease(w, l)
		}
	}
}

var leaseChore = Chore{Due: (*Call).leaseOverdue, Slice: func(c *Call) {
	for n := 0; n < leasesPerSlice && c.leaseOverdue(); n++ {
		c.endLease(c.host, c.host.leases.byDeadline[0])
	}
}}

func (c *Call) leaseOverdue() bool {
	soonest := c.host.leases.byDeadline
	return len(soonest) > 0 && soonest[0].deadline < c.Now
}

type leaseHeap []*lease

func (h leaseHeap) Len() int           { return len(h) }
func (h leaseHeap) Less(i, j int) bool { return h[i].deadline < h[j].deadline }

func (h leaseHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].index, h[j].index = i, j
}

func (h *leaseHeap) Push(l any) {
	l.(*lease).index = len(*h)
	*h = append(*h, l.(*lease))
}

func (h *leaseHeap) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return l
}
