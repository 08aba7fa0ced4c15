package planner

import (
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// swapsOut reports whether the swap under way takes a node out of a group now.
func (r *round) swapsOut(g *layout.Group, id string) bool {
	swap := r.Swap
	if swap == nil || g == nil {
		return false
	}
	return g.ID == swap.Crowded && id == swap.First || g.ID == swap.Other && id == swap.Second && g.Has(swap.First)
}

// endSwap gives up a swap once either group has a more pressing matter. Spares then go where they are needed.
func (r *round) endSwap() {
	swap := r.Swap
	if swap == nil {
		return
	}
	nodes := []string{swap.First, swap.Second}
	for _, g := range []*layout.Group{r.Group(swap.Crowded), r.Group(swap.Other)} {
		if g == nil || g.Retiring || g.Lost {
			r.Swap = nil
			return
		}
		nodes = append(nodes, g.Nodes()...)
	}
	if slices.ContainsFunc(nodes, func(id string) bool { return !r.isHealthy(id) }) {
		r.Swap = nil
	}
}

func (r *round) isHealthy(id string) bool {
	n := r.nodes[id]
	return n != nil && !n.Down && !n.Draining && !n.Leaving && n.Troubles.Disk == ""
}

// continueSwap puts each node of the swap into its new group once it is a spare, and returns the other spares.
func (r *round) continueSwap(spares []string) []string {
	swap := r.Swap
	if swap == nil {
		return spares
	}
	if g := r.Group(swap.Other); g != nil && g.Primary != "" && slices.Contains(spares, swap.First) {
		g.Learners = append(g.Learners, swap.First)
	}
	if g := r.Group(swap.Crowded); g != nil && g.Primary != "" && slices.Contains(spares, swap.Second) {
		g.Learners = append(g.Learners, swap.Second)
		r.Swap = nil
	}
	return slices.DeleteFunc(spares, func(id string) bool { return id == swap.First || id == swap.Second })
}

// startSwap looks for a swap once the map has stood still for a timeout, so that spares
// have had their turn. It looks once for each map, since it compares all pairs of groups.
func (r *round) startSwap() {
	timeout := r.Policy.Timeout
	if r.Swap != nil || r.lasted(condition{what: "at rest", epoch: r.Epoch}) <= timeout {
		return
	}
	searched := r.lasted(condition{what: "searched for a swap", epoch: r.Epoch}) > 0
	if !searched && r.Hold == nil && len(r.Moves) == 0 && r.Protocol() >= layout.RegisteredStarts {
		r.Swap = r.findSwap()
	}
}

// findSwap returns one that spreads a group better and no other worse, or nil.
func (r *round) findSwap() *layout.Swap {
	var full []*layout.Group
	for i := range r.Groups {
		g := &r.Groups[i]
		unwell := slices.ContainsFunc(g.Members, func(id string) bool { return !r.isHealthy(id) })
		if r.isSteady(g) && !g.Retiring && len(g.Members) == r.GroupSize() && !unwell {
			full = append(full, g)
		}
	}
	// A primary would have to hand over first, so replicas are tried before it.
	for _, primaries := range []bool{false, true} {
		for _, crowded := range full {
			for _, first := range crowded.Members {
				if first == crowded.Primary || r.inZone(crowded.Members, r.nodes[first].Zone) < 2 {
					continue
				}
				if swap := r.findPartner(crowded, first, full, primaries); swap != nil {
					return swap
				}
			}
		}
	}
	return nil
}

func (r *round) findPartner(crowded *layout.Group, first string, others []*layout.Group, primaries bool) *layout.Swap {
	// gain is positive if a group is spread better with one node in place of another, and 0 if it makes no difference.
	gain := func(g *layout.Group, out, in string) int {
		return r.inZone(g.Members, r.nodes[out].Zone) - r.inZone(g.Members, r.nodes[in].Zone) - 1
	}
	for _, other := range others {
		for _, second := range other.Members {
			spreads := (second == other.Primary) == primaries && gain(crowded, first, second) > 0 && gain(other, second, first) >= 0
			if spreads && r.fits(first, other) && r.fits(second, crowded) {
				return &layout.Swap{First: first, Second: second, Crowded: crowded.ID, Other: other.ID}
			}
		}
	}
	return nil
}
