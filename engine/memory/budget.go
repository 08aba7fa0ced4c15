package memory

import (
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// makingRoom has writers wait while room is made. Replayed writes do not wait, since they fitted
// within the limit of the server that made them.
var makingRoom = &admission.Rule{Any: admission.Writes}

var outOfMemory = &admission.Rule{
	Any: command.Grows, Err: resp.Error("OOM command not allowed when used memory > 'maxmemory'."),
}

// These are the ways in which writers are treated.
const (
	admitted uint32 = iota
	held
	refused
)

// These say what the server's role and pauses let it do.
const (
	evicting  uint32 = iota
	paused           // no key may go for now
	following        // the limit does not apply
	importing        // no key may go until the import ends, so a wait for room would never end
)

// budget is the one account of all shards.
type budget struct {
	engine    *engine.Engine
	startup   int64
	shards    []account
	rules     atomic.Pointer[rules]
	heapSlack atomic.Int64
	overhead  atomic.Int64 // the engine's, with room for its garbage
	role      atomic.Uint32
	writers   atomic.Uint32
	turns     atomic.Int64 // under a random policy, those of the last shard to evict

	_       [64]byte
	data    atomic.Int64 // the sum of the shards' counted
	garbage garbage
	_       [64]byte

	mu        sync.Mutex // orders the changes of writers, and guards what follows
	overSince time.Time
	overFor   time.Duration
}

// account is one shard's part of the budget.
type account struct {
	offer    atomic.Int64 // a shard.Rank, unsurveyed or nothing
	expiring atomic.Int64 // about how much of counted has a deadline
	_        [64]byte

	// These belong to the holder of the shard's token.
	counted    int64 // its footprint
	objects    int64
	rules      *rules // those of the offer
	surveyedAt int64
	turns      int64 // under a random policy, how far it has come in evicting its keys
	evicted    [len(policies)]int64
	_          [64]byte
}

// total is used_memory.
func (b *budget) total() int64 { return b.withoutClients() + b.engine.Sessions.Memory().Held }

func (b *budget) withoutClients() int64 { return b.startup + b.data.Load() + b.overhead.Load() }

// used is what the limit applies to: the total, but for what is no reason to evict. Requests pile
// up while eviction holds their writers, and what is beyond maxmemory-clients is about to go with its clients.
func (b *budget) used(r *rules) int64 {
	memory := b.engine.Sessions.Memory()
	clients := max(memory.Held-min(memory.Waiting, r.waitingAllowance), 0)
	if r.clientLimit > 0 {
		clients = min(clients, r.clientLimit)
	}
	return b.withoutClients() + clients
}

// countOverhead reads the engine's overhead, and returns it by purpose and the part that is tables of pointers.
func (b *budget) countOverhead() (parts [engine.Purposes]int64, tables int64) {
	for purpose := range engine.Purposes {
		parts[purpose] = b.engine.Overhead.Bytes(purpose)
		if purpose != engine.ForConnections {
			tables += parts[purpose]
		}
	}
	b.overhead.Store(parts[engine.ForConnections] + tables + tables/tablesDivisor)
	return parts, tables
}

// pressure is what eviction goes by. The heap cannot be compacted, so the gaps between
// the collections that remain are a reason to evict, though not to refuse a write.
func (b *budget) pressure(r *rules) int64 { return b.used(r) + b.heapSlack.Load() }

func (b *budget) count(i int, s *shard.Shard) {
	if a, footprint := &b.shards[i], s.Footprint(); footprint != a.counted {
		b.data.Add(footprint - a.counted)
		a.counted = footprint
		if objects := s.ObjectBytes(); objects != a.objects {
			b.garbage.note(objects - a.objects)
			a.objects = objects
		}
	}
}

// visited ends every visit to shards while there is a limit.
func (b *budget) visited(c *engine.Call) error {
	r := b.rules.Load()
	if r.limit == 0 {
		b.settle()
		return nil
	}
	wrote := c.ClientWrote()
	for i, s := range c.Shards() {
		b.count(i, s)
		b.shards[i].reviseOffer(r, s)
		if wrote {
			s.KeepCompact()
		}
	}
	role := roleOf(c)
	if b.role.Load() != role {
		b.role.Store(role)
	}
	if role == evicting && b.pressure(r) > r.start {
		if wrote {
			b.evictSlice(c)
		}
		b.askToEvict(r, c.Now)
	}
	if b.garbage.excessive(r.limit) && b.pressure(r) > r.start-r.limit/nearDivisor {
		b.garbage.collect(b.engine)
	}
	b.settle()
	return nil
}

func roleOf(c *engine.Call) uint32 {
	switch {
	case c.Follows():
		return following
	case c.ImportsAll():
		return importing
	case !c.MayEvict():
		return paused
	}
	return evicting
}

func (b *budget) verdict() uint32 {
	switch r, role := b.rules.Load(), b.role.Load(); {
	case r.limit == 0 || role == following || b.used(r) <= r.limit:
		return admitted
	case role == importing || b.lowestOffer() == nothing:
		return refused
	case role == paused:
		return admitted // the pause holds them
	}
	return held
}

// settle holds, refuses or admits writers, as the total now requires. Any goroutine
// may call it.
func (b *budget) settle() {
	if b.verdict() == b.writers.Load() {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	// Whoever changed the total meanwhile may have seen the old state, and left.
	for next := b.verdict(); next != b.writers.Load(); next = b.verdict() {
		last := b.writers.Load()
		b.enforce(next, true)
		b.enforce(last, false)
		b.writers.Store(next)
		if last == admitted {
			b.overSince = time.Now()
		} else if next == admitted {
			b.overFor += time.Since(b.overSince)
		}
	}
}

func (b *budget) enforce(state uint32, on bool) {
	switch state {
	case held:
		b.engine.Admission.Set(makingRoom, on)
	case refused:
		b.engine.Admission.Set(outOfMemory, on)
	}
}

// timeOverLimit returns how long the server has been over the limit, now and in all.
func (b *budget) timeOverLimit() (current, total time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.writers.Load() != admitted {
		current = time.Since(b.overSince)
	}
	return current, b.overFor + current
}
