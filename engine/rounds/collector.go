package rounds

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/pace"
)

// ungatedInterval is the least time between rounds that no reply waits for.
const ungatedInterval = 2 * time.Millisecond

// Collector ends rounds, and hands them to the consumers.
type Collector struct {
	confirmations

	// These are fixed by Start.
	recorders   []*Recorder
	onEachShard func(visit func(shard int, at order.Position))

	// These change only under an Exclusive, and the lists themselves never do.
	consumers []Consumer
	gates     []Consumer // those whose confirmation replies wait for

	dirty atomic.Bool // there are effects that no round is being ended for
	// gatherers counts the loops that will signal when their gathering ends, so that it makes one round.
	gatherers     atomic.Int32
	signal, hurry chan struct{}
	observer      atomic.Pointer[func(*Round)]
	merger        merger

	mu      sync.Mutex
	ended   []*Round
	waiting []func() // for the next round to end
	spare   [][]buffer
}

// New returns a collector. Released is called, from any goroutine, whenever some replies need wait no longer.
func New(released func()) *Collector {
	c := &Collector{signal: make(chan struct{}, 1), hurry: make(chan struct{}, 1)}
	c.released = released
	return c
}

// Start runs the collector until stopped is closed. OnEachShard must have a function
// called under each shard's token, all at one position.
func (c *Collector) Start(recorders []*Recorder, onEachShard func(visit func(shard int, at order.Position)), stopped <-chan struct{}) {
	c.recorders, c.onEachShard = recorders, onEachShard
	go c.run(stopped)
}

// Attach has a consumer take the effects from here on. If it gates, the replies that could
// reveal a round wait until it is confirmed; attach it again to change that. See EndRound.
func (c *Collector) Attach(all order.Exclusive, consumer Consumer, gates bool) {
	c.Detach(all, consumer)
	c.consumers = append(c.consumers, consumer)
	if gates {
		c.gates = append(c.gates, consumer)
	}
}

// Detach gives a consumer no later effects. It has yet to get and confirm the last round. See EndRound.
func (c *Collector) Detach(all order.Exclusive, consumer Consumer) {
	c.EndRound(all, nil)
	gated := slices.Contains(c.gates, consumer)
	isIt := func(other Consumer) bool { return other == consumer }
	c.consumers = slices.DeleteFunc(slices.Clone(c.consumers), isIt)
	c.gates = slices.DeleteFunc(slices.Clone(c.gates), isIt)
	if gated {
		// Later readers need not share the fate of that consumer's last rounds.
		c.GateAll(all)
	}
}

// EndRound ends a round here. Then, unless it is nil, is called on the collector's goroutine
// between that round and the next. The job must have recorded no effect yet.
func (c *Collector) EndRound(all order.Exclusive, then func()) {
	round := c.newRound()
	for shard, recorder := range c.recorders {
		round.collect(shard, recorder)
	}
	if then != nil {
		round.then = []func(){then}
	}
	c.queue(round, all.Position())
}

// GateAll has replies treat every key as written here. It is for keys that the consumers may not have made safe.
func (c *Collector) GateAll(all order.Exclusive) {
	for _, recorder := range c.recorders {
		recorder.LastEffect = all.Position()
	}
	c.NoteEffects()
}

// Consumed reports whether any consumer is attached. The caller must hold a shard.
func (c *Collector) Consumed() bool { return len(c.consumers) > 0 }

// Gated reports whether replies wait for any. The caller must hold a shard.
func (c *Collector) Gated() bool { return len(c.gates) > 0 }

// NoteEffects has a round ended soon. A job that has recorded effects calls it.
func (c *Collector) NoteEffects() {
	if !c.dirty.Load() && !c.dirty.Swap(true) && c.gatherers.Load() == 0 {
		pace.Signal(c.signal)
	}
}

// BeginGathering says that a loop is about to run several batches, which should share a round.
func (c *Collector) BeginGathering() { c.gatherers.Add(1) }

// EndGathering says that it has run them.
func (c *Collector) EndGathering() {
	c.gatherers.Add(-1)
	if c.dirty.Load() {
		pace.Signal(c.signal)
	}
}

// AfterRound has then called on the collector's goroutine, once the consumers have been given
// all effects so far. With a nil function it merely has them given soon. Any goroutine may call it.
func (c *Collector) AfterRound(then func()) {
	if then != nil {
		c.mu.Lock()
		c.waiting = append(c.waiting, then)
		c.mu.Unlock()
	}
	c.dirty.Store(true)
	pace.Signal(c.signal)
	pace.Signal(c.hurry)
}

// Observe has one function see each round before the consumers do.
// Unlike a consumer, it does not make the shards record their effects.
func (c *Collector) Observe(observe func(*Round)) { c.observer.Store(&observe) }

func (c *Collector) newRound() *Round {
	c.mu.Lock()
	defer c.mu.Unlock()
	round := &Round{collector: c}
	if n := len(c.spare); n > 0 {
		round.buffers = c.spare[n-1]
		c.spare = c.spare[:n-1]
	} else {
		round.buffers = make([]buffer, len(c.recorders))
	}
	return round
}

// queue is called under a token, so rounds queue in their order.
func (c *Collector) queue(round *Round, end order.Position) {
	round.consumers, round.gated, round.end = c.consumers, c.Gated(), end
	c.mu.Lock()
	c.ended = append(c.ended, round)
	c.mu.Unlock()
	pace.Signal(c.signal)
}

// run is the collector's goroutine. It ends one round at a time.
func (c *Collector) run(stopped <-chan struct{}) {
	var ending *Round
	timer := time.NewTimer(0)
	for {
		select {
		case <-stopped:
			return
		case <-c.signal:
		}
		c.mu.Lock()
		ended := c.ended
		c.ended = nil
		c.mu.Unlock()
		for _, round := range ended {
			c.deliver(round)
			if round == ending {
				ending = nil
			}
		}
		if n := len(ended); n > 0 && !ended[n-1].gated {
			c.linger(timer)
		}
		if ending == nil && c.dirty.Swap(false) {
			ending = c.endOnEachShard()
		}
	}
}

// linger lets effects pile up for a while, since no reply waits for them.
func (c *Collector) linger(timer *time.Timer) {
	timer.Reset(ungatedInterval)
	select {
	case <-timer.C:
	case <-c.hurry:
	}
}

// endOnEachShard ends a round without parking any shard.
func (c *Collector) endOnEachShard() *Round {
	round := c.newRound()
	c.mu.Lock()
	round.then, c.waiting = c.waiting, nil
	c.mu.Unlock()
	var absent atomic.Int32
	absent.Store(int32(len(c.recorders)))
	c.onEachShard(func(shard int, at order.Position) {
		round.collect(shard, c.recorders[shard])
		if absent.Add(-1) == 0 {
			c.queue(round, at)
		}
	})
	return round
}

func (c *Collector) deliver(round *Round) {
	c.merger.merge(round)
	c.expect(round)
	if !round.Consumed() {
		round.Confirm(nil)
	}
	if observe := c.observer.Load(); observe != nil {
		(*observe)(round)
	}
	for _, consumer := range round.consumers {
		consumer.Append(round)
	}
	for _, then := range round.then {
		then()
	}
	c.merger.release(round)
	for i := range round.buffers {
		round.buffers[i].reset()
	}
	c.mu.Lock()
	c.spare = append(c.spare, round.buffers)
	c.mu.Unlock()
	round.buffers = nil
}
