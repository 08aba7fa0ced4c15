package engine

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
)

// Exclusive is a Call that holds every shard. What it changes holds for every later command,
// even one that was sent before, and for no earlier one.
type Exclusive struct {
	*Call
	proof order.Exclusive
}

// HandleExclusive makes a row's handler of one that needs an Exclusive. The row must be of class AllShards,
// and not AllowBusy.
func HandleExclusive(handler func(c *Exclusive) error) command.Handler {
	return func(c *command.Call) error { return handler(Of(c).AllShards()) }
}

// AllShards returns the call as an Exclusive, for a command that holds every shard only in some of its forms.
// It panics if the call does not.
func (c *Call) AllShards() *Exclusive {
	proof := c.Exclusive()
	if proof == nil {
		panic("engine: a call that does not hold every shard asked for what needs them")
	}
	return &Exclusive{c, proof}
}

// Flush empties a database, or command.AllDatabases.
func (c *Exclusive) Flush(db int) { c.Call.Flush(c.proof, db) }

// AfterFlushAll runs every layer's FlushAll hook.
func (c *Exclusive) AfterFlushAll() {
	for _, hooks := range c.Engine.hooks {
		if hooks.FlushAll != nil {
			hooks.FlushAll(c)
		}
	}
}

// Swap exchanges two databases.
func (c *Exclusive) Swap(a, b int) { c.Call.Swap(c.proof, a, b) }

// SetConfig changes settings, given as names and values, and has every layer apply them at this position.
func (c *Exclusive) SetConfig(pairs []string) error {
	if err := c.Engine.Config.Set(pairs); err != nil {
		return err
	}
	for _, hooks := range c.Engine.hooks {
		if hooks.ConfigSet != nil {
			hooks.ConfigSet(c)
		}
	}
	return nil
}

// ResetStats zeroes every layer's statistics, except for the running command.
func (c *Exclusive) ResetStats() {
	c.ResetShardStats(c.proof)
	c.Engine.Sessions.ResetTraffic()
	for _, hooks := range c.Engine.hooks {
		if hooks.ResetStats != nil {
			hooks.ResetStats(c)
		}
	}
}

// SetImportsAll says whether all keys are arriving from another server, which alone may expire or evict them.
func (c *Exclusive) SetImportsAll(on bool) { c.Engine.executor.SetImportsAll(c.proof, on) }

// These are as admission.Gate's methods of the same names.

// Enforce puts a rule in force, or lifts it.
func (c *Exclusive) Enforce(rule *admission.Rule, on bool) {
	c.Engine.Admission.Enforce(c.proof, rule, on)
}

// SetRole changes the server's role. A server that becomes a replica unblocks its clients.
func (c *Exclusive) SetRole(role admission.Role) {
	c.Engine.Admission.SetRole(c.proof, role)
	c.afterRoleSet()
}

func (c *Exclusive) afterRoleSet() {
	for _, hooks := range c.Engine.hooks {
		if hooks.RoleSet != nil {
			hooks.RoleSet(c)
		}
	}
}

// SetRouting changes the routing, and redirects the clients that are blocked on keys which have gone.
func (c *Exclusive) SetRouting(r *admission.Routing) {
	c.Engine.Admission.SetRouting(c.proof, r)
	for _, hooks := range c.Engine.hooks {
		if hooks.RoutingSet != nil {
			hooks.RoutingSet(c)
		}
	}
}

// SetLoading says whether the keys are being rebuilt from a copy.
func (c *Exclusive) SetLoading(on bool) {
	c.Engine.Admission.SetLoading(c.proof, on)
	c.afterRoleSet()
}

// RequireLease says whether replies from the keys depend on the primary's lease.
func (c *Exclusive) RequireLease(on bool) { c.Engine.Admission.RequireLease(c.proof, on) }

// These are as rounds.Collector's. All but GateAll end a round, so they are for a task that has changed nothing yet.

// Attach has a consumer take the effects from here on.
func (c *Exclusive) Attach(consumer rounds.Consumer, gates bool) {
	c.Engine.Rounds.Attach(c.proof, consumer, gates)
	c.Engine.executor.FollowMode(c.proof)
}

// Detach gives a consumer no later effects.
func (c *Exclusive) Detach(consumer rounds.Consumer) {
	c.Engine.Rounds.Detach(c.proof, consumer)
	c.Engine.executor.FollowMode(c.proof)
}

// EndRound ends a round here, and has then called between it and the next as the observer sees them.
func (c *Exclusive) EndRound(then func()) { c.Engine.Rounds.EndRound(c.proof, then) }

// EndRoundFor ends a round here, and has then called between it and the next as a consumer gets them.
func (c *Exclusive) EndRoundFor(consumer rounds.Consumer, then func()) {
	c.Engine.Rounds.EndRoundFor(c.proof, consumer, then)
}

// GateAll has replies treat every key as written here.
func (c *Exclusive) GateAll() { c.Engine.Rounds.GateAll(c.proof) }
