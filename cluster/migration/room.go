package migration

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
)

// After a move has not fitted, a node takes none as large for a rest, which doubles each time.
const firstRest, longestRest = 30 * time.Second, 16 * time.Minute

// A node over maxmemory is asked to evict at this interval, until so many tries in a row free nothing.
// Its clients' writes wait meanwhile, so it must not try for long.
const evictionWait, maxFruitlessTries = time.Millisecond, 100

// Overflow remembers the last move that did not fit in a node's memory. A try fills the
// node and may evict its keys, so tries must be rare. The zero value is ready.
type Overflow struct {
	mu     sync.Mutex
	slots  int
	under  engine.MemoryUse
	at     time.Time
	rest   time.Duration
	reason error
}

// Recent returns the size in slots of a move that did not fit, and why. It returns 0 once
// the rest is over, or the settings have changed.
func (o *Overflow) Recent(now engine.MemoryUse) (slots int, reason error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.at) > o.rest || now.Limit != o.under.Limit || now.Policy != o.under.Policy {
		return 0, nil
	}
	return o.slots, o.reason
}

func (o *Overflow) note(slots int, use engine.MemoryUse) error {
	o.mu.Lock()
	defer o.mu.Unlock()
	if time.Since(o.at) > 2*longestRest {
		o.rest = 0
	}
	o.slots, o.under = slots, use
	o.at = time.Now()
	o.rest = min(max(2*o.rest, firstRest), longestRest)
	o.reason = fmt.Errorf("the keys do not fit in its maxmemory of %d bytes, under %s", use.Limit, use.Policy)
	return o.reason
}

// checkRecent refuses a move that is bound to end as the last one did.
func (t *Target) checkRecent() error {
	if t.Overflow == nil {
		return nil
	}
	if slots, reason := t.Overflow.Recent(t.Engine.Services.Memory()); t.Slots.Len() >= slots {
		return reason
	}
	return nil
}

// apply runs a batch of commands, and keeps the node to maxmemory, which a replayer ignores.
// A node that evicts makes room with its own keys before it takes the next batch.
func (t *Target) apply(ctx context.Context, replayer *session.Replayer, commands []byte) error {
	if t.Overflow == nil || t.Engine.Services.Memory().Limit == 0 {
		return replayer.Apply(commands)
	}
	if use := t.Engine.Services.Memory(); use.Policy == "noeviction" && use.Used+int64(len(commands)) > use.Limit {
		return t.Overflow.note(t.Slots.Len(), use)
	}
	if err := replayer.Apply(commands); err != nil {
		return err
	}
	return t.awaitRoom(ctx)
}

// awaitRoom returns when the node is within maxmemory, or eviction has stopped freeing memory.
// The engine does not call itself full then: it counts the arriving keys as evictable, though it spares them.
func (t *Target) awaitRoom(ctx context.Context) error {
	lowest, fruitless := int64(math.MaxInt64), 0
	for ctx.Err() == nil {
		// A replayer's writes start no eviction by themselves.
		for shard := range t.Engine.Shards() {
			t.Engine.StartChores(shard)
		}
		use := t.Engine.Services.Memory()
		if use.Limit == 0 || use.Used <= use.Limit {
			return nil
		}
		if use.Full || fruitless == maxFruitlessTries {
			return t.Overflow.note(t.Slots.Len(), use)
		}
		// A try counts only once every shard has had a chance to evict, so a busy node is not taken for a full one.
		var paused bool
		t.Engine.Barrier(func(c *engine.Exclusive) { paused = !c.MayEvict() })
		switch {
		case use.Data < lowest:
			lowest, fruitless = use.Data, 0
		case paused:
			time.Sleep(paceStep)
		default:
			fruitless++
			time.Sleep(evictionWait)
		}
	}
	return context.Cause(ctx)
}
