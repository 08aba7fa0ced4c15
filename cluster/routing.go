package cluster

import (
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	errDown     = resp.Error("CLUSTERDOWN The cluster is down")
	errUnserved = resp.Error("CLUSTERDOWN Hash slot not served")
)

var outOfTouch = &engine.Refusal{Any: engine.ReadOnly | engine.Write | engine.ExecutesLua, Err: errDown}

// routing is all that the engine's routing follows from.
type routing struct {
	self                   string
	current                *layout.Map
	leads, leased, touched bool
	covered                bool
	served, held, copied   slot.Set
	importing              slot.Set
}

// holdEverything is the routing of a node that has yet to hear from its cluster.
func (n *Node) holdEverything(c *engine.Call) {
	single := n.policy().Single
	if saved := n.Map(); saved != nil {
		single = saved.Policy.Single
	}
	if !single {
		c.SetRouting(&engine.Routing{Held: slot.All()})
	}
}

// route brings the engine's routing up to date. While the cluster is about to say where
// a slot belongs, its commands wait rather than fail.
func (d *duty) route() {
	r := routing{self: d.ID, current: d.current, leads: d.leads}
	r.touched, r.leased = d.standing()
	r.leased = r.leased && d.leads
	if m := d.current; m == nil || m.Node(d.ID) == nil {
		// It has this long to join.
		r.touched = time.Since(d.began) < 2*d.policy().Timeout
		if r.current = nil; r.touched {
			r.held = slot.All()
		}
	} else if r.covered = m.Covered() || !d.fullCoverage.Get(); r.covered {
		d.divide(&r)
	}
	if r == d.routing && d.routed {
		return
	}
	d.routing, d.routed = r, true
	var next *engine.Routing
	if d.current == nil && d.engine.Routing() != nil || d.current != nil && !d.current.Policy.Single {
		next = &engine.Routing{Served: r.served, Held: r.held, Copied: r.copied, Importing: r.importing, Redirect: r.redirect}
	}
	refuses := d.leads && !r.leased && (next == nil || !r.touched) || d.current == nil
	if refuses {
		d.engine.Refuse(outOfTouch, true)
	}
	d.engine.Barrier(func(c *engine.Call) { c.SetRouting(next) })
	d.engine.Refuse(outOfTouch, refuses)
}

func (d *duty) divide(r *routing) {
	switch g := d.group; {
	case g == nil:
	case r.leased:
		r.served = g.Slots
	case !d.leads && g.Primary != d.ID:
		r.copied = g.Slots
	case r.touched:
		r.held = g.Slots
	}
	for i := range d.current.Groups {
		if g := &d.current.Groups[i]; g.Primary == "" && !g.Lost && r.touched {
			r.held.AddAll(&g.Slots)
		}
	}
	moving := d.heldByMoves()
	if r.served.RemoveAll(&moving); r.touched {
		r.held.AddAll(&moving)
	}
	if d.leads {
		for _, t := range d.incoming {
			r.importing.AddAll(&t.move.Slots)
		}
	}
}

func (r *routing) redirect(s slot.Slot) error {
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
	return resp.Errorf("MOVED %d %s:%d", s, primary.Host, primary.Port)
}
