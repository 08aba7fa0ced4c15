package engine

import (
	"math"
	"time"
	"unsafe"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	// ErrCrossSlot refuses a command or transaction whose keys are in several slots.
	ErrCrossSlot = resp.Error("CROSSSLOT Keys in request don't hash to the same slot")

	errHeld          = resp.Error("TRYAGAIN The slot is changing its owner")
	errScriptCrosses = resp.Error("ERR Script attempted to access keys that do not hash to the same slot")
	errScriptStrays  = resp.Error("ERR Script attempted to access a non local key in a cluster node")
)

// Routing says which slots a node of a cluster answers for. It is immutable.
type Routing struct {
	Served slot.Set
	// Held slots are changing hands. Their commands wait for the next Routing.
	Held slot.Set
	// Copied slots are the primary's, which a session that has asked to may read here.
	Copied slot.Set
	// Importing says that keys of other slots are arriving, which only their owner may expire or evict.
	Importing bool
	// Redirect returns the error for a slot that is none of those.
	Redirect func(s slot.Slot) error
}

// unchecked stands for the routing of a batch that must be checked when it runs.
var unchecked = new(Routing)

// Routing returns the routing in force, or nil if there are no rules about slots.
func (e *Engine) Routing() *Routing { return e.routing.Load() }

// SetRouting changes the routing from the call's place on, and redirects the clients
// that are blocked on keys which have gone. The call must hold all shards.
func (c *Call) SetRouting(r *Routing) {
	e := c.Engine
	e.routing.Store(r)
	for _, w := range e.workers {
		if w.shard.Pinned = nil; r == nil {
			continue
		} else if r.Importing {
			w.shard.Pinned = func(key []byte) bool { return !r.Served.Has(slot.Of(key)) }
		}
		for k, q := range w.waiters {
			for at := q.waiters.Front(); at != nil; at = at.Next() {
				waiter := at.Value.(*Waiter)
				if err := r.check(slot.Of([]byte(k.key)), waiter.session, waiter.cmd.Flags); err != nil && !isHeld(err) {
					waiter.Finish(func(reply *resp.Writer) { reply.Error(err) })
				}
			}
		}
	}
	e.pauseChanged()
}

func isHeld(err error) bool { return err == errHeld } //nolint:errorlint // It is never wrapped.

func (r *Routing) check(s slot.Slot, session *Session, flags Flags) error {
	switch {
	case r.Served.Has(s):
		return nil
	case r.Held.Has(s):
		return errHeld
	case r.Copied.Has(s) && (session.ReadsCopies && flags&(Write|PubSub) == 0 || flags&Subscribed != 0):
		return nil
	}
	return r.Redirect(s)
}

// Shows reports whether a key is one that walks over the keys should show. One that is
// arriving from another node, or has left for one, is not.
func (c *Call) Shows(key []byte) bool {
	r := c.Engine.routing.Load()
	if r == nil {
		return true
	}
	s := slot.Of(key)
	return r.Served.Has(s) || r.Held.Has(s) || r.Copied.Has(s)
}

// Routed returns the arguments by which a cluster routes the command: its keys, or its shard channels.
func (cmd *Command) Routed() *Keys {
	if cmd.ShardChannels.First > 0 {
		return &cmd.ShardChannels
	}
	return &cmd.Keys
}

// target is the one slot of some commands.
type target struct {
	slot    slot.Slot
	keyed   bool
	crosses bool
	flags   Flags
}

func (t *target) addKey(key []byte) {
	s := slot.Of(key)
	t.crosses = t.crosses || t.keyed && s != t.slot
	t.slot, t.keyed = s, true
}

func (t *target) add(cmd *Command, args [][]byte) {
	var space [8]int
	t.flags |= cmd.traits(args).Flags
	for _, i := range cmd.Routed().Indexes(space[:0], args) {
		t.addKey(args[i])
	}
}

func (r *Routing) checkTarget(t *target, session *Session) error {
	switch {
	case t.crosses:
		return ErrCrossSlot
	case !t.keyed:
		return nil
	}
	return r.check(t.slot, session, t.flags)
}

// route checks a request as it is planned. It reports held if the request is to wait.
func (s *Session) route(b *batch, r *Routing, cmd *Command, args [][]byte) (held bool, err error) {
	if cmd.plain && r.Served.Has(slot.Of(args[cmd.Keys.First])) {
		return false, nil
	}
	var t target
	if t.add(cmd, args); cmd == s.engine.exec {
		for _, q := range s.tx.queued {
			t.add(q.cmd, q.args)
		}
	}
	if err = r.checkTarget(&t, s); isHeld(err) {
		b.routing = unchecked
		return true, nil
	}
	return false, err
}

// rerouted reports whether the batch may have been planned for other slots than are served now.
func (c *Call) rerouted() bool { return c.batch.routing != c.Engine.routing.Load() && !c.Replaying() }

// routeUnit checks the next command or transaction as it is about to run.
func (c *Call) routeUnit(b *batch) error {
	r := c.Engine.routing.Load()
	if r == nil {
		return nil
	}
	var t target
	for i := b.next; ; i++ {
		o := &b.ops[i]
		if t.flags |= o.flags; o.keyCount > 0 {
			key := b.keys[o.firstKey]
			t.addKey(unsafe.Slice(key.start, key.length))
		} else if o.kind == opRun {
			t.add(o.cmd, o.args)
		}
		if !o.joined {
			return r.checkTarget(&t, b.session)
		}
	}
}

// routeNested checks a script's command, whose keys nobody had to declare.
func (c *Call) routeNested(cmd *Command, args [][]byte) error {
	r := c.Engine.routing.Load()
	if r == nil || c.Replaying() {
		return nil
	}
	var t target
	if t.add(cmd, args); t.crosses {
		return errScriptCrosses
	} else if r.checkTarget(&t, c.Session) != nil {
		return errScriptStrays
	}
	return nil
}

// A primary in a cluster answers only while it is sure that it has no successor. Its
// tenure is checked after a batch has run, since the process may have stood still before.

var tenureOver = &Doubt{
	Writers: resp.Error("UNCONFIRMED The outcome of the write is unknown: this node has lost touch with the cluster."),
	Readers: resp.Error("CLUSTERDOWN The cluster is down"),
}

// NeedTenure says whether replies from the keys depend on the tenure, from the call's
// place on. The call must hold all shards.
func (c *Call) NeedTenure(on bool) { c.Engine.needsTenure = on }

// SetTenure says until when the server may answer as a primary. Any goroutine may call it.
func (e *Engine) SetTenure(until time.Time) {
	if until.IsZero() {
		e.tenure.Store(math.MinInt64)
	} else {
		e.tenure.Store(int64(until.Sub(processStart)))
	}
}

func (c *Call) outOfTenure() bool {
	return c.host.shard != nil && c.Engine.needsTenure && int64(monotonic()) >= c.Engine.tenure.Load()
}

// Flushes counts the times that a database was emptied. Any goroutine may call it.
func (e *Engine) Flushes() uint64 { return e.flushes.Load() }
