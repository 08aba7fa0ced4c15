package migration

import (
	"fmt"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
)

// After a move has not fitted, a node takes none as large for a rest, which doubles each time.
const firstRest, longestRest = 30 * time.Second, 16 * time.Minute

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
	o.slots, o.under, o.at = slots, use, time.Now()
	o.rest = min(max(2*o.rest, firstRest), longestRest)
	o.reason = fmt.Errorf("the keys do not fit in its maxmemory of %d bytes, under %s", use.Limit, use.Policy)
	return o.reason
}

// checkRecent refuses a move that is bound to end as the last one did.
func (t *Target) checkRecent() error {
	if t.Overflow == nil {
		return nil
	}
	if slots, reason := t.Overflow.Recent(t.Engine.Memory()); t.Slots.Len() >= slots {
		return reason
	}
	return nil
}

// apply runs commands unless they would take the node past maxmemory, which a replayer ignores.
// A node that evicts makes room with its own keys, and gives up only when it has no more to evict.
func (t *Target) apply(replayer *engine.Replayer, commands []byte) error {
	if t.Overflow == nil || t.Engine.Memory().Limit == 0 {
		return replayer.Apply(commands)
	}
	if use := t.Engine.Memory(); use.Policy == "noeviction" && use.Used+int64(len(commands)) > use.Limit {
		return t.Overflow.note(t.Slots.Len(), use)
	}
	if err := replayer.Apply(commands); err != nil {
		return err
	}
	// A replayer's writes start no eviction by themselves.
	for shard := range t.Engine.Shards() {
		t.Engine.StartChores(shard)
	}
	if use := t.Engine.Memory(); use.Full {
		return t.Overflow.note(t.Slots.Len(), use)
	}
	return nil
}
