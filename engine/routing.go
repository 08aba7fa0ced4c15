package engine

import (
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
	// Importing slots are arriving from another node, which alone may expire or evict their keys.
	Importing slot.Set
	// Redirect returns the error for a slot that is none of those, to a client that uses TLS or does not.
	Redirect func(s slot.Slot, tls bool) error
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
		w.shard.SetImporting(r.importedKeys())
		if r == nil {
			continue
		}
		for k, q := range w.waiters {
			for at := q.waiters.Front(); at != nil; at = at.Next() {
				waiter := at.Value.(*Waiter)
				if err := r.check(slot.Of([]byte(k.key)), waiter.session, waiter.cmd.Flags); err != nil && !isHeld(err) {
					waiter.Finish(func(reply *resp.Writer) {
						if waiter.left = waiter.forwards; !waiter.left {
							reply.Error(err)
						}
					})
				}
			}
		}
	}
	e.pauseChanged()
}

// importedKeys returns a test for the keys that are arriving, or nil if none is.
func (r *Routing) importedKeys() func(key []byte) bool {
	if r == nil || r.Importing == (slot.Set{}) {
		return nil
	}
	return func(key []byte) bool {
		s := slot.Of(key)
		return r.Importing.Has(s) && !r.Served.Has(s)
	}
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
	return r.Redirect(s, session.Peer.TLS)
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

// target is the one slot of some commands. If they cross slots, it is the first that is not served.
type target struct {
	routing    *Routing
	slot       slot.Slot
	keyed      bool
	crosses    bool
	flags      Flags
	subscribes bool // to shard channels, which cannot be forwarded
	// The Forwarder has claimed one of the commands, or watches keys for them.
	claimed, watched bool
}

func (t *target) addKey(key []byte) {
	s := slot.Of(key)
	t.crosses = t.crosses || t.keyed && s != t.slot
	if !t.keyed || t.routing != nil && t.routing.Served.Has(t.slot) {
		t.slot, t.keyed = s, true
	}
}

func (t *target) add(cmd *Command, args [][]byte) {
	var space [8]int
	t.flags |= cmd.traits(args).Flags
	t.subscribes = t.subscribes || cmd.Class == SessionState && cmd.ShardChannels.First > 0
	for _, i := range cmd.Routed().Indexes(space[:0], args) {
		t.addKey(args[i])
	}
}

func (t *target) claim(b *batch, cmd *Command) {
	if b.forwards && !cmd.plain {
		s := b.session
		t.claimed = t.claimed || cmd.IsWatch() || s.engine.Forwarder.Claims(s, cmd)
		t.watched = t.watched || cmd.IsWatch() && s.watch != nil
	}
}

func (t *target) check(session *Session) error {
	switch {
	case t.routing == nil || !t.keyed:
		return nil
	case t.crosses && session.Peer.OnBehalfOf == nil:
		return ErrCrossSlot
	}
	return t.routing.check(t.slot, session, t.flags)
}

// route checks a request as it is planned. It reports held if that must be done again when it runs.
func (s *Session) route(b *batch, r *Routing, cmd *Command, args [][]byte) (held bool, err error) {
	if cmd.plain && r != nil && r.Served.Has(slot.Of(args[cmd.Keys.First])) {
		return false, nil
	}
	t := target{routing: r}
	t.add(cmd, args)
	if t.claim(b, cmd); cmd == s.engine.exec {
		for _, q := range s.tx.queued {
			t.add(q.cmd, q.args)
			t.claim(b, q.cmd)
		}
	}
	t.watched = t.watched || b.forwards && s.watch != nil && cmd == s.engine.exec
	if !b.forwards || !t.leaves(s.engine) {
		if err = t.check(s); !isHeld(err) {
			return false, err
		}
	}
	b.routing = unchecked
	return true, nil
}

// rerouted reports whether the batch may have been planned for other slots than are served now.
func (c *Call) rerouted() bool { return c.batch.routing != c.Engine.routing.Load() && !c.Replaying() }

// routeUnit checks the next command or transaction as it is about to run.
func (c *Call) routeUnit(b *batch) error {
	t, _ := b.unitTarget(b.next, c.Engine.routing.Load())
	if b.forwards && t.leaves(c.Engine) {
		return errLeaves
	}
	return t.check(b.session)
}

// unitTarget returns the target of the command or transaction that starts at an op, and where that ends.
func (b *batch) unitTarget(first int, r *Routing) (t target, end int) {
	t.routing = r
	for i := first; ; i++ {
		o := &b.ops[i]
		if t.flags |= o.flags; o.keyCount > 0 {
			for _, key := range b.keys[o.firstKey:][:o.keyCount] {
				t.addKey(unsafe.Slice(key.start, key.length))
			}
		} else if o.kind == opRun {
			t.add(o.cmd, o.args)
		}
		if o.kind == opRun {
			t.claim(b, o.cmd)
		}
		if o.kind == opExecBegin {
			w := b.details[o.detail].watch
			t.watched = w != nil && w.forwarded != nil
		}
		if !o.joined {
			return t, i + 1
		}
	}
}

// routeNested checks a script's command, whose keys nobody had to declare.
func (c *Call) routeNested(cmd *Command, args [][]byte) error {
	r := c.Engine.routing.Load()
	if r == nil || c.Replaying() {
		return nil
	}
	t := target{routing: r}
	if t.add(cmd, args); t.crosses || t.check(c.Session) != nil {
		return errScriptStrays
	}
	if one := &c.oneSlot; one.wanted && t.keyed {
		if one.known && one.slot != t.slot {
			return errScriptCrosses
		}
		one.known, one.slot = true, t.slot
	}
	return nil
}

// oneSlot is the slot that all of a script's commands must keep to.
type oneSlot struct {
	wanted, known bool
	slot          slot.Slot
}

// KeepToOneSlot confines a Nested call's commands, in a cluster, to the slot of the
// script's keys, or if it has none to the first that they use.
func (c *Call) KeepToOneSlot(keys [][]byte) {
	if c.oneSlot.wanted = true; len(keys) > 0 && c.Engine.Routing() != nil {
		c.oneSlot.known, c.oneSlot.slot = true, slot.Of(keys[0])
	}
}
