package cluster

import (
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/role"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	errDown     = resp.Error("CLUSTERDOWN The cluster is down")
	errUnserved = resp.Error("CLUSTERDOWN Hash slot not served")
	errClaimed  = resp.Error("CLUSTERDOWN Another cluster has a node at this address. Start this one with an empty dir to rejoin it.")
)

const usesKeys = command.ReadOnly | command.Write | command.ExecutesLua

var (
	outOfTouch = &admission.Rule{Any: usesKeys, Err: errDown}
	claimed    = &admission.Rule{Any: usesKeys, Err: errClaimed}
)

// routing is all that the engine's routing follows from.
type routing struct {
	self                   string
	current                *layout.Map
	leads, leased, inTouch bool
	covered, claimed       bool
	role.Slots
	importing slot.Set
}

// holdEverything is the routing of a node that has yet to hear from its cluster.
func (n *Node) holdEverything(c *engine.Exclusive) {
	single := n.policy().Single
	if saved := n.Map(); saved != nil {
		single = saved.Policy.Single
	}
	if !single {
		c.SetRouting(&admission.Routing{Held: slot.All()})
	}
}

// route brings the engine's routing up to date. While the cluster is about to say where
// a slot belongs, its commands wait rather than fail.
func (a *agent) route() {
	m := a.state.Map
	r := routing{self: a.ID, leads: a.state.Leads, claimed: a.Claimed()}
	r.inTouch, r.leased = a.leaderContact()
	r.leased = r.leased && r.leads
	if m == nil || m.Node(a.ID) == nil {
		// The node has this long to join.
		r.inTouch = time.Since(a.began) < 2*a.policy().Timeout
		if r.inTouch {
			r.Held = slot.All()
		}
	} else {
		r.current = m
		r.covered = m.Covered() || !a.fullCoverage.Get()
	}
	if r.covered && !r.claimed {
		a.divide(&r)
	}
	if r == a.routing && a.routed {
		return
	}
	a.routing, a.routed = r, true
	var next *admission.Routing
	if m == nil && a.engine.Routing() != nil || m != nil && !m.Policy.Single {
		next = &admission.Routing{Served: r.Served, Held: r.Held, Copied: r.Copied, Importing: r.importing, Redirect: r.redirect}
	}
	a.engine.Admission.Set(claimed, r.claimed)
	refuses := r.leads && !r.leased && (next == nil || !r.inTouch) || m == nil
	if refuses {
		a.engine.Admission.Set(outOfTouch, true)
	}
	a.engine.Barrier(func(c *engine.Exclusive) { c.SetRouting(next) })
	a.engine.Admission.Set(outOfTouch, refuses)
}

func (a *agent) divide(r *routing) {
	moving := a.heldByMoves()
	r.Slots = a.state.Slots(r.inTouch, r.leased, &moving)
	if a.state.Leads {
		for _, t := range a.incoming {
			r.importing.AddAll(&t.move.Slots)
		}
	}
}

func (r *routing) redirect(s slot.Slot, tls bool) error {
	if r.claimed {
		return errClaimed
	}
	if r.current == nil || !r.covered {
		return errDown
	}
	g := r.current.Owner(s)
	if g.Primary == "" {
		return errUnserved
	}
	primary := r.current.Node(g.Primary)
	if primary == nil || primary.ID == r.self {
		return errDown
	}
	return resp.Errorf("MOVED %d %s:%d", s, primary.Host, primary.ClientPort(tls))
}
