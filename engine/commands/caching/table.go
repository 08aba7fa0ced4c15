package caching

import (
	"container/heap"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
)

// A cache lease is the right to store a key's next value. It ends when its time runs out,
// or when a command writes the key. Expiry and eviction leave it be: they say nothing
// of the data that its holder is loading. Cache leases are in no AOF, snapshot or replication stream.

const (
	maxLeaseKeyBytes = 64 << 10
	// The leases of all shards take at most maxLeaseBytes, and one part in memoryShare of maxmemory.
	maxLeaseBytes, memoryShare = 32 << 20, 16
	// leaseOverhead is what a lease takes beside its key.
	leaseOverhead  = 200
	leasesPerSlice = 256
)

type lease struct {
	key      command.Key
	token    string
	deadline int64
	index    int         // in byDeadline
	timer    *time.Timer // only once somebody waits
}

// leaseTable is the leases of one shard, some of which may have run out. It belongs to the holder of that
// shard's token. While it has any, it is a step of that shard's mutation path.
type leaseTable struct {
	shard      int
	byKey      map[command.Key]*lease
	byDeadline leaseHeap
	bytes      atomic.Int64 // any goroutine may read it
	_          [64]byte     // different cores write neighbouring tables
}

// live returns the lease on a key, or nil if there is none or it has run out.
func (t *leaseTable) live(k command.Key, now int64) *lease {
	if l := t.byKey[k]; l != nil && l.deadline >= now {
		return l
	}
	return nil
}

// take gives out a lease on a key until a time in Unix milliseconds, and returns its
// token. It returns "" if another client has the lease or is next in line for it. A client is in line
// while it waits for the key as a string, and is run again when a lease ends.
func (t *leaseTable) take(c *engine.Call, key []byte, deadline int64) string {
	k := command.BorrowedKey(c.DB, key)
	if t.live(k, c.Now) != nil {
		return ""
	}
	if old := t.byKey[k]; old != nil {
		t.end(c, old)
	}
	awaited := c.Awaited(key, shard.String)
	if awaited && !c.Resumed() {
		c.Signal(c.DB, key)
		return ""
	}
	// A client that hoards leases must not keep others from theirs, so a full table
	// gives up some at random.
	t.bytes.Add(int64(len(key) + leaseOverhead))
	most := c.Engine.Overhead.Share(memoryShare, maxLeaseBytes) / int64(c.Engine.Shards())
	for t.bytes.Load() > most && len(t.byDeadline) > 0 {
		t.end(c, t.byDeadline[rand.IntN(len(t.byDeadline))])
	}
	// 128 random bits do not repeat, in this process or in another.
	token := fmt.Sprintf("%016x%016x", rand.Uint64(), rand.Uint64())
	l := &lease{key: command.Key{DB: c.DB, Name: string(key)}, token: token, deadline: deadline}
	if len(t.byKey) == 0 {
		c.SetHook(t.shard, t, true)
	}
	t.byKey[l.key] = l
	heap.Push(&t.byDeadline, l)
	if awaited {
		t.endOnTime(c, l)
	}
	return l.token
}

// endOnTime has the waiters of a key run again as soon as its lease runs out.
// Without it, a lease lingers until its shard next looks for background work.
func (t *leaseTable) endOnTime(c *engine.Call, l *lease) {
	if e := c.Engine; l.timer == nil {
		l.timer = time.AfterFunc(time.Duration(l.deadline-c.Now+1)*time.Millisecond, func() { e.StartChores(t.shard) })
	}
}

func (t *leaseTable) end(c *engine.Call, l *lease) {
	delete(t.byKey, l.key)
	heap.Remove(&t.byDeadline, l.index)
	t.bytes.Add(-int64(len(l.key.Name) + leaseOverhead))
	if l.timer != nil {
		l.timer.Stop()
	}
	if len(t.byKey) == 0 {
		c.SetHook(t.shard, t, false)
	}
	c.Signal(l.key.DB, []byte(l.key.Name))
}

// Opened ends the lease on a key that is written. A write that finds the key missing counts
// too, like DEL or SET XX, since its sender knows of newer data than the loader may have.
func (t *leaseTable) Opened(c *command.Call, _, db int, cell *shard.Cell) {
	missed := cell.Writable() && !cell.Exists() && c.Command.Flags&command.KeepsValue == 0
	if !cell.Changed() && !missed {
		return
	}
	if l := t.byKey[command.BorrowedKey(db, cell.Key())]; l != nil {
		t.end(engine.Of(c), l)
	}
}

// Replaced ends all the leases of a database, or of every one.
func (t *leaseTable) Replaced(c *command.Call, _, db int) {
	for k, l := range t.byKey {
		if k.DB == db || db == command.AllDatabases {
			t.end(engine.Of(c), l)
		}
	}
}

func (t *leaseTable) hasOverdue(now int64) bool {
	return len(t.byDeadline) > 0 && t.byDeadline[0].deadline < now
}

func (t *leaseTable) endOverdue(c *engine.Call) {
	for n := 0; n < leasesPerSlice && t.hasOverdue(c.Now); n++ {
		t.end(c, t.byDeadline[0])
	}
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
	(*h)[last] = nil
	*h = (*h)[:last]
	return l
}
