package command

import (
	"math"
	"slices"
	"time"
)

// EventClass is a set of the classes of notify-keyspace-events.
type EventClass uint32

// The classes of the classic types, and those about any key. NewEventClass adds others.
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
	EventOverwritten
	EventTypeChanged
	EventModule // of the types that Redis keeps in modules
	firstAddedEventClass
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
	// Cost sees what each command, or each such piece, has cost. One that blocks is seen again when it is served.
	Cost func(c *Call, cost Cost)
	// Rejected sees each request that was refused before it could run.
	Rejected func(c *Call)
	// Changed sees each key that is written, deleted or expires, on its own shard.
	Changed func(c *Call, db int, key []byte)
	// Flushed sees a database, or AllDatabases, replaced as a whole.
	Flushed func(c *Call, db int)
	// Event sees each keyspace event.
	Event func(c *Call, class EventClass, name string, db int, key []byte)
	// Subkeys sees an event again, after Event, if it is about some fields of its key.
	Subkeys func(c *Call, class EventClass, name string, db int, key []byte, subkeys [][]byte)

	// The rest cost an ordinary command nothing.

	// Slow sees each command that takes at least SlowAfter.
	Slow      func(c *Call, took time.Duration)
	SlowAfter time.Duration
	// Visited runs at the end of each visit to shards, before the replies leave. No command or
	// transaction is under way, so unlike the others it may change keys, as eviction does.
	Visited Handler
	// Buffered runs on a session's loop when the bytes that all clients hold have changed.
	Buffered func()
}

func (o *Observer) seesCommands() bool {
	return o.Start != nil || o.End != nil || o.Cost != nil || o.Rejected != nil || o.Changed != nil || o.Flushed != nil || o.Event != nil
}

// timeAllBelow is the threshold for slow commands under which even Fast ones could pass it.
const timeAllBelow = time.Millisecond

// Observers is those that are switched on. It is immutable.
type Observers struct {
	All []*Observer
	// Ordered says that batches must not split, and SeeVisits that some observer has Visited.
	Ordered, SeeVisits bool

	// seeCommands says that every command has to be shown to them, or timed.
	seeCommands bool
	slowAfter   time.Duration // the least of their thresholds
}

func newObservers(all []*Observer) *Observers {
	o := &Observers{All: all, slowAfter: math.MaxInt64}
	for _, observer := range all {
		o.Ordered = o.Ordered || observer.Ordered
		o.SeeVisits = o.SeeVisits || observer.Visited != nil
		o.seeCommands = o.seeCommands || observer.seesCommands()
		if observer.Slow != nil {
			o.slowAfter = min(o.slowAfter, observer.SlowAfter)
		}
	}
	if o.slowAfter < timeAllBelow {
		o.Ordered, o.seeCommands = true, true
	}
	return o
}

// Observe switches an observer on or off. While none is on, observing costs nothing.
// Any goroutine may call it.
func (k *Keyspace) Observe(o *Observer, on bool) {
	if on {
		k.replaceObserver(o, o)
	} else {
		k.replaceObserver(o, nil)
	}
}

// replaceObserver switches one off and another on in one step. Either may be nil.
func (k *Keyspace) replaceObserver(old, next *Observer) {
	k.observing.Lock()
	defer k.observing.Unlock()
	all := slices.DeleteFunc(slices.Clone(k.Observers().All), func(other *Observer) bool { return other == old })
	if next != nil {
		all = append(all, next)
	}
	k.observers.Store(newObservers(all))
}

// SlowWatch is an observer of slow commands whose threshold may change.
type SlowWatch struct {
	Record  func(c *Call, took time.Duration)
	current *Observer
}

// Set switches it on with a threshold, or with a negative one off. Calls must not overlap.
func (w *SlowWatch) Set(k *Keyspace, threshold time.Duration) {
	var next *Observer
	if threshold >= 0 {
		next = &Observer{Slow: w.Record, SlowAfter: threshold}
	}
	k.replaceObserver(w.current, next)
	w.current = next
}

// Observers returns those that are on. Any goroutine may call it.
func (k *Keyspace) Observers() *Observers { return k.observers.Load() }

func (c *Frame) observers() []*Observer {
	if !c.visit.Observed {
		return nil
	}
	return c.visit.Keyspace.Observers().All
}

func (c *Frame) observeStart() {
	for _, o := range c.observers() {
		if o.Start != nil {
			o.Start(c.Call())
		}
	}
}

// ObserveEnd tells the observers that the command has ended, or has begun to wait.
func (c *Frame) ObserveEnd(took time.Duration) {
	if on := c.visit.Keyspace.Observers(); took >= on.slowAfter && !c.waiters.Suspended() {
		for _, o := range on.All {
			if o.Slow != nil && took >= o.SlowAfter {
				o.Slow(c.Call(), took)
			}
		}
	}
	for _, o := range c.observers() {
		if o.End != nil {
			o.End(c.Call())
		}
	}
}

// ObserveRejection tells them of a request that the planner has refused.
func (c *Frame) ObserveRejection() {
	for _, o := range c.observers() {
		if o.Rejected != nil {
			o.Rejected(c.Call())
		}
	}
}

func (c *Frame) observeChange(db int, key []byte) {
	for _, o := range c.observers() {
		if o.Changed != nil {
			o.Changed(c.Call(), db, key)
		}
	}
}

func (c *Frame) observeFlush(db int) {
	for _, o := range c.observers() {
		if o.Flushed != nil {
			o.Flushed(c.Call(), db)
		}
	}
}

func (c *Frame) announce(class EventClass, name string, db int, key []byte) {
	for _, o := range c.observers() {
		if o.Event != nil {
			o.Event(c.Call(), class, name, db, key)
		}
	}
}

func (c *Frame) announceEvent(e event) {
	c.announce(e.class, e.name, e.key.db, e.key.Key())
	c.announceSubkeys(e.class, e.name, e.key.db, e.key.Key(), e.subkeys)
}

func (c *Frame) announceSubkeys(class EventClass, name string, db int, key []byte, subkeys [][]byte) {
	for _, o := range c.observers() {
		if o.Subkeys != nil && len(subkeys) > 0 {
			o.Subkeys(c.Call(), class, name, db, key, subkeys)
		}
	}
}
