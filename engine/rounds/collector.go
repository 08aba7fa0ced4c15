package rounds

import (
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/pace"
)

const (
	// ungatedInterval is the least time between rounds that no reply waits for.
	ungatedInterval = 2 * time.Millisecond
	// busyInterval is the time between rounds while no consumer could take one. They
	// are ended all the same, so that their bytes count towards the queues' bound.
	busyInterval = 20 * time.Millisecond
)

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
	observer      atomic.Pointer[Consumer]
	merger        merger
	queues        queues

	mu      sync.Mutex
	ended   []*Round
	waiting []callback // for the next round to end
	spare   [][]buffer
}

// Events tell the rest of the engine what a collector needs of it. They are called from any
// goroutine, and must neither block nor call the collector.
type Events struct {
	// Released says that some replies need wait no longer.
	Released func()
	// HoldWriters says whether writers have to wait, because a consumer's queue is full.
	HoldWriters func(on bool)
}

// New returns a collector.
func New(events Events) *Collector {
	c := &Collector{signal: make(chan struct{}, 1), hurry: make(chan struct{}, 1)}
	c.released = events.Released
	c.queues.holdWriters = events.HoldWriters
	c.queues.emptied = make(chan struct{}, 1)
	return c
}

// Start runs the collector until stopped is closed. OnEachShard must have a function
// called under each shard's token, all at one position.
func (c *Collector) Start(recorders []*Recorder, onEachShard func(visit func(shard int, at order.Position)), stopped <-chan struct{}) {
	c.recorders, c.onEachShard = recorders, onEachShard
	c.queues.stopped = stopped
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
	c.setIndexing()
}

// Detach gives a consumer no later effects. It has yet to get and confirm the rounds so far. See EndRound.
func (c *Collector) Detach(all order.Exclusive, consumer Consumer) {
	round := c.collectAll()
	round.leaving = consumer
	c.finish(round, all.Position())
	gated := slices.Contains(c.gates, consumer)
	isIt := func(other Consumer) bool { return other == consumer }
	c.consumers = slices.DeleteFunc(slices.Clone(c.consumers), isIt)
	c.gates = slices.DeleteFunc(slices.Clone(c.gates), isIt)
	c.setIndexing()
	if gated {
		// Later readers need not share the fate of that consumer's last rounds.
		c.GateAll(all)
	}
}

func (c *Collector) setIndexing() {
	indexing := slices.ContainsFunc(c.consumers, readsIndex)
	for _, recorder := range c.recorders {
		recorder.indexing = indexing
	}
}

// EndRound ends a round here. The job must have recorded no effect yet. Then, unless it is nil,
// is called on the collector's goroutine, after the observer has seen that round and before
// it sees the next. The other consumers may not have had the round yet.
func (c *Collector) EndRound(all order.Exclusive, then func()) { c.EndRoundFor(all, nil, then) }

// EndRoundFor is EndRound with a function that is called between that round and the next
// as one consumer gets them, on its goroutine. The consumer need not be attached any more.
func (c *Collector) EndRoundFor(all order.Exclusive, consumer Consumer, then func()) {
	round := c.collectAll()
	if then != nil {
		round.callbacks = []callback{{run: then, follows: consumer, exact: true}}
	}
	c.finish(round, all.Position())
}

// collectAll needs all shards.
func (c *Collector) collectAll() *Round {
	round := c.newRound()
	for shard, recorder := range c.recorders {
		round.collect(shard, recorder)
	}
	return round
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

// AfterRound has then called once every consumer has had all effects so far, and so waits for
// the slowest. With a nil function it merely has a round ended soon. Any goroutine may call it.
// Then must not block.
func (c *Collector) AfterRound(then func()) { c.await(callback{run: then, followsAll: true}) }

// AfterRoundFor is AfterRound that waits for only one consumer, which may be the observer.
func (c *Collector) AfterRoundFor(consumer Consumer, then func()) {
	c.await(callback{run: then, follows: consumer})
}

func (c *Collector) await(then callback) {
	if then.run != nil {
		c.mu.Lock()
		c.waiting = append(c.waiting, then)
		c.mu.Unlock()
	}
	c.dirty.Store(true)
	pace.Signal(c.signal)
	pace.Signal(c.hurry)
}

// Drain returns when a consumer has had the rounds that the observer has seen so far.
// It ends no round, and so needs no shard.
func (c *Collector) Drain(consumer Consumer) { c.queues.drain(consumer) }

// Observe makes a consumer the observer, before it is ever attached. Its Append then gets every
// round ahead of the other consumers, on the collector's goroutine, and must not block. Only while
// it is attached too does it make the shards record their effects, and confirm rounds: see Round.GoesTo.
func (c *Collector) Observe(observer Consumer) { c.observer.Store(&observer) }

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

// finish passes a round to the collector's goroutine. It is called under a token, so rounds keep their order.
func (c *Collector) finish(round *Round, end order.Position) {
	round.consumers = c.consumers
	round.gates = c.gates
	round.end = end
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
		if n := len(ended); n > 0 {
			c.linger(timer, ended[n-1])
		}
		if ending == nil && c.dirty.Swap(false) {
			ending = c.endOnEachShard()
		}
	}
}

// linger lets effects pile up after a round, for as long as the next one would release no reply sooner.
func (c *Collector) linger(timer *time.Timer, last *Round) {
	if c.queues.anyReady(last.gates) {
		return
	}
	interval := ungatedInterval
	if len(last.gates) > 0 && len(last.gates) == len(last.consumers) {
		interval = busyInterval
	}
	timer.Reset(interval)
	defer timer.Stop()
	for {
		select {
		case <-timer.C:
			return
		case <-c.hurry:
			return
		case <-c.queues.emptied:
			if c.queues.anyReady(last.gates) {
				return
			}
		}
	}
}

// endOnEachShard ends a round without parking any shard.
func (c *Collector) endOnEachShard() *Round {
	round := c.newRound()
	c.mu.Lock()
	round.callbacks, c.waiting = c.waiting, nil
	c.mu.Unlock()
	var absent atomic.Int32
	absent.Store(int32(len(c.recorders)))
	c.onEachShard(func(shard int, at order.Position) {
		round.collect(shard, c.recorders[shard])
		if absent.Add(-1) == 0 {
			c.finish(round, at)
		}
	})
	return round
}

// deliver merges a round, shows it to the observer, and queues it for the other consumers.
func (c *Collector) deliver(round *Round) {
	c.merger.merge(round, c.queues.newMemory())
	c.recycleBuffers(round)
	c.expect(round)
	if !round.Consumed() {
		round.Confirm(nil)
	}
	var observer Consumer
	if set := c.observer.Load(); set != nil {
		observer = *set
		observer.Append(round)
	}
	for _, consumer := range round.consumers {
		if stamper, ok := consumer.(Stamper); ok {
			round.Stamp = stamper.Stamp()
		}
	}
	for _, then := range c.queues.add(round, observer) {
		then()
	}
}

func (c *Collector) recycleBuffers(round *Round) {
	for i := range round.buffers {
		round.buffers[i].reset()
	}
	c.mu.Lock()
	c.spare = append(c.spare, round.buffers)
	c.mu.Unlock()
	round.buffers = nil
}
