package engine

import (
	"math"
	"slices"
	"time"
)

// EventClass is a set of the classes of notify-keyspace-events.
type EventClass uint16

// The classes from EventString to EventStream are in the order of shard.Kind.
const (
	EventGeneric EventClass = 1 << iota
	EventString
	EventList
	EventSet
	EventZSet
	EventHash
	EventStream
	EventExpired
	EventEvicted
	EventKeyMiss
	EventNew
)

// Observer is told what commands do. Its functions may be nil. They run under the
// tokens of the call, so several may run at once, and must not open keys or block.
type Observer struct {
	// Ordered asks to see a batch's commands in their order, and each as a whole.
	// Batches then borrow their shards instead of splitting.
	Ordered bool
	// Start and End surround each command. Unless Ordered, they may instead
	// surround each key's piece of an EachKey command.
	Start, End func(c *Call)
	// Rejected sees each request that was refused before it could run.
	Rejected func(c *Call)
	// Changed sees each key that is written, deleted or expires, on its own shard.
	Changed func(c *Call, db int, key []byte)
	// Flushed sees a database, or AllDatabases, replaced as a whole.
	Flushed func(c *Call, db int)
	// Event sees each keyspace event.
	Event func(c *Call, class EventClass, name string, db int, key []byte)
}

// observation is the immutable state of all that observes commands.
type observation struct {
	observers []*Observer
	slow      []slowWatch
	slowAfter time.Duration // the least of their thresholds
	watched   bool
	ordered   bool
}

// timeAllBelow is the slow-log threshold under which even Fast commands could pass it.
const timeAllBelow = time.Millisecond

func (e *Engine) changeObservation(change func(*observation)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	next := *e.observation.Load()
	change(&next)
	timeAll := len(next.slow) > 0 && next.slowAfter < timeAllBelow
	next.watched = timeAll || len(next.observers) > 0
	next.ordered = timeAll || slices.ContainsFunc(next.observers, func(o *Observer) bool { return o.Ordered })
	e.observation.Store(&next)
}

// Observe switches an observer on or off. While none is on, observing costs nothing.
func (e *Engine) Observe(o *Observer, on bool) {
	e.changeObservation(func(next *observation) {
		next.observers = slices.DeleteFunc(slices.Clone(next.observers), func(other *Observer) bool { return other == o })
		if on {
			next.observers = append(next.observers, o)
		}
	})
}

// SlowWatcher is told of slow commands, under their tokens.
type SlowWatcher struct {
	Record func(c *Call, took time.Duration)
}

type slowWatch struct {
	*SlowWatcher
	threshold time.Duration
}

// OnSlow has a watcher told of each command that takes at least threshold. A negative
// threshold switches it off.
func (e *Engine) OnSlow(w *SlowWatcher, threshold time.Duration) {
	e.changeObservation(func(next *observation) {
		next.slow = slices.DeleteFunc(slices.Clone(next.slow), func(other slowWatch) bool { return other.SlowWatcher == w })
		if threshold >= 0 {
			next.slow = append(next.slow, slowWatch{w, threshold})
		}
		next.slowAfter = math.MaxInt64
		for _, watch := range next.slow {
			next.slowAfter = min(next.slowAfter, watch.threshold)
		}
	})
}

func (c *Call) observers() []*Observer {
	if !c.watched {
		return nil
	}
	return c.Engine.observation.Load().observers
}

func (c *Call) observeStart() {
	for _, o := range c.observers() {
		if o.Start != nil {
			o.Start(c)
		}
	}
}

func (c *Call) observeEnd(took time.Duration) {
	if state := c.Engine.observation.Load(); took >= state.slowAfter && c.blockedBy == nil {
		for _, watch := range state.slow {
			if took >= watch.threshold {
				watch.Record(c, took)
			}
		}
	}
	for _, o := range c.observers() {
		if o.End != nil {
			o.End(c)
		}
	}
}

func (c *Call) observeRejection() {
	for _, o := range c.observers() {
		if o.Rejected != nil {
			o.Rejected(c)
		}
	}
}

func (c *Call) observeChange(db int, key []byte) {
	for _, o := range c.observers() {
		if o.Changed != nil {
			o.Changed(c, db, key)
		}
	}
}

func (c *Call) observeFlush(db int) {
	for _, o := range c.observers() {
		if o.Flushed != nil {
			o.Flushed(c, db)
		}
	}
}

func (c *Call) announce(class EventClass, name string, db int, key []byte) {
	for _, o := range c.observers() {
		if o.Event != nil {
			o.Event(c, class, name, db, key)
		}
	}
}
