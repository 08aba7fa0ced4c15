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
	errDown      = resp.Error("CLUSTERDOWN The cluster is down")
	errOnlyReads = resp.Error("CLUSTERDOWN The cluster is down and only accepts read commands")
	errUnserved  = resp.Error("CLUSTERDOWN Hash slot not served")
	errClaimed   = resp.Error("CLUSTERDOWN Another cluster has a node at this address. Start this one with an empty dir to rejoin it.")
)

const usesKeys = command.ReadOnly | command.Write | command.ExecutesLua

var (
	outOfTouch = &admission.Rule{Any: usesKeys, Err: errDown}
	onlyReads  = &admission.Rule{Any: command.Write, Err: errOnlyReads}
	claimed    = &admission.Rule{Any: usesKeys, Err: errClaimed}
)

// routing is all that the engine's routing follows from.
type routing struct {
	node                   *Node
	current                *layout.Map
	leads, leased, inTouch bool
	covered, claimed       bool
	// Under cluster-allow-reads-when-down, onlyReads says that a primary serves nothing else,
	// and stale that it does so without its lease.
	onlyReads, stale bool
	needsLease       bool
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
	r := routing{node: a.Node, needsLease: a.needsLease, leads: a.state.Leads, claimed: a.Claimed()}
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
		if a.readsWhenDown.Get() && !r.claimed {
			r.allowReads()
		}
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
	refuses := r.leads && !r.leased && !r.stale && (next == nil || !r.inTouch) || m == nil
	if refuses {
		a.engine.Admission.Set(outOfTouch, true)
	}
	a.engine.Barrier(func(c *engine.Exclusive) {
		c.SetRouting(next)
		// These change at one position, so that no write runs without the lease.
		c.Enforce(onlyReads, r.onlyReads)
		c.RequireLease(r.needsLease && !r.stale)
		a.slotStats.forgetOthers(c)
	})
	a.engine.Admission.Set(outOfTouch, refuses)
}

// allowReads keeps the node's own slots readable while the cluster is down.
func (r *routing) allowReads() {
	r.stale = r.leads && !r.leased && (r.current.Policy.Single || !r.inTouch)
	r.onlyReads = r.stale || r.leads && !r.covered
	r.covered = true
}

func (a *agent) divide(r *routing) {
	moving := a.heldByMoves()
	r.Slots = a.state.Slots(r.inTouch, r.leased || r.stale, &moving)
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
	if primary == nil || primary.ID == r.node.ID {
		return errDown
	}
	return resp.Errorf("MOVED %d %s:%d", s, r.node.endpointOf(primary), primary.ClientPort(tls))
}
