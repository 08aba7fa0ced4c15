package admission

import (
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine/order"
)

// Gate holds the state that is in force.
type Gate struct {
	state      atomic.Pointer[State]
	leaseUntil atomic.Int64 // by pace.Now
	changing   sync.Mutex
	events     Events

	checkingMemory sync.Mutex
	short          bool // memoryShort is in force
}

// Events tell the rest of the engine of a gate's changes. None may block.
type Events struct {
	// Opened says that commands which wait may be able to run now.
	Opened func()
	// BecameBusy says that a rule with Busy has come into force.
	BecameBusy func()
	// Enforced says that the state has changed at a position of the order.
	Enforced func(all order.Exclusive, before, after *State)
}

// NewGate returns a gate that lets everything run.
func NewGate(events Events) *Gate {
	g := &Gate{events: events}
	g.state.Store(&State{Version: 1})
	return g
}

// State returns what is in force. Any goroutine may call it.
func (g *Gate) State() *State { return g.state.Load() }

func (g *Gate) change(edit func(next *State)) (before, after *State) {
	g.changing.Lock()
	defer g.changing.Unlock()
	before = g.State()
	next := *before
	edit(&next)
	next.busy = nil
	for _, rule := range next.refusals {
		if rule.Busy {
			next.busy = rule.Err
		}
	}
	g.state.Store(&next)
	return before, &next
}

// Set puts a rule in force, or lifts it, for the batches that have yet to be sent. Any goroutine may call it.
func (g *Gate) Set(rule *Rule, on bool) {
	g.change(func(next *State) {
		if rule.Err != nil {
			next.refusals = next.refusals.with(rule, on)
		} else {
			next.delays = next.delays.with(rule, on)
		}
	})
	switch {
	case on && rule.Busy:
		g.events.BecameBusy()
	case !on && rule.Err == nil:
		g.events.Opened()
	}
}

// enforce changes the state at a position of the order.
func (g *Gate) enforce(all order.Exclusive, edit func(next *State)) {
	before, after := g.change(func(next *State) {
		edit(next)
		next.Version++
	})
	g.events.Enforced(all, before, after)
	g.events.Opened()
}

// Enforce is Set for every command after the caller's position, even one that was sent before.
// While such a rule has commands wait, no key expires.
func (g *Gate) Enforce(all order.Exclusive, rule *Rule, on bool) {
	g.enforce(all, func(next *State) { next.setEnforced(rule, on) })
}

func (s *State) setEnforced(rule *Rule, on bool) {
	if rule.Err == nil {
		s.holds = s.holds.with(rule, on)
		return
	}
	s.bans = s.bans.with(rule, on)
	s.refusals = s.refusals.with(rule, on)
}

// SetRole changes the role, and enforces what follows from it.
func (g *Gate) SetRole(all order.Exclusive, role Role) {
	g.enforce(all, func(next *State) {
		next.Role = role
		next.setEnforced(readOnly, role == ReadOnlyReplica)
	})
}

// SetPrimary gives the address to which a replica redirects clients. Any goroutine may call it.
func (g *Gate) SetPrimary(address string) {
	g.change(func(next *State) { next.primary = address })
}

// SetRouting changes the routing. Nil means that there are no rules about slots.
func (g *Gate) SetRouting(all order.Exclusive, routing *Routing) {
	g.enforce(all, func(next *State) { next.Routing = routing })
}

// SetLoading says whether the keys are being rebuilt from a copy. Meanwhile no key
// expires, and no effect is recorded.
func (g *Gate) SetLoading(all order.Exclusive, on bool) {
	g.enforce(all, func(next *State) { next.Loading = on })
}
