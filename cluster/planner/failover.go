package planner

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// fence takes a group's primary away if it has failed or has handed over.
func (r *round) fence(g *layout.Group) bool {
	switch report := r.report(g, g.Primary); {
	case !r.isUp(g.Primary):
		g.Reason = layout.Silent
	case r.restarted(g.Primary, g.Boot):
		g.Reason = layout.Restarted
	case report != nil && g.Successor != "" && report.HandedOver == g.Successor:
		g.Reason = layout.Planned
	default:
		return false
	}
	g.Epoch, g.Former, g.Primary, g.Boot = r.Epoch, g.Primary, "", ""
	return true
}

// elect gives a fenced group a primary, if that is safe.
func (r *round) elect(g *layout.Group) {
	var fenced []*layout.Report
	patient := r.lasted(condition{what: "fenced", group: g.ID, epoch: g.Epoch}) <= r.Policy.Timeout
	for _, id := range g.Nodes() {
		if report := r.report(g, id); report != nil {
			fenced = append(fenced, report)
		} else if r.isUp(id) && patient {
			return // it may be the most advanced
		}
	}
	former := r.report(g, g.Former)
	if former == nil && r.now-r.seen[g.Former].Leased <= r.Policy.Timeout {
		return
	}
	quorums := append(slices.Clone(g.Unsettled), g.Quorum)
	safe := former != nil && former.Intact() || !slices.ContainsFunc(quorums, func(q layout.Quorum) bool { return !r.overlaps(g, q) })
	// Once every node has spoken, there is nothing better to wait for.
	complete := !slices.ContainsFunc(g.Nodes(), func(id string) bool { return r.nodes[id] != nil && r.report(g, id) == nil })
	if len(fenced) == 0 || !safe && !complete {
		g.Lost = true
		return
	}
	best := slices.MaxFunc(fenced, func(a, b *layout.Report) int { return r.compare(g, a, b, safe) })
	members := slices.DeleteFunc(slices.Clone(g.Members), func(id string) bool { return id == best.ID })
	r.Promote(g, best.ID, best.Boot, best.Offset, r.without(g, append(members, best.ID), func(id string) bool {
		report := r.report(g, id)
		return id != best.ID && (report == nil || !report.Intact())
	}))
}

// overlaps reports whether the intact nodes that are fenced must include one that has
// each write which a quorum acknowledged. In async mode none is promised.
func (r *round) overlaps(g *layout.Group, q layout.Quorum) bool {
	intact := func(id string) bool {
		report := r.report(g, id)
		return report != nil && report.Intact()
	}
	if q.Mode == layout.Async {
		return slices.ContainsFunc(g.Nodes(), intact)
	}
	return count(q.Members, intact) >= len(q.Members)-q.Needed()
}

// compare ranks the candidates for primary.
func (r *round) compare(g *layout.Group, a, b *layout.Report, safe bool) int {
	rank := func(c *layout.Report) []int64 {
		isFormer, intact, willing := c.ID == g.Former, c.Intact(), r.isWilling(c.ID)
		return []int64{
			// If memory may not hold every write, the old primary's files do.
			int64(bit(!safe && isFormer && c.Durable)),
			int64(bit(intact)),
			int64(bit(intact && g.Mode == layout.Async && c.Priority > 0)),
			int64(c.DataEpoch),
			c.Offset * int64(bit(intact)),
			int64(bit(!intact && isFormer && c.Keys > 0)),
			c.Keys * int64(bit(!intact)),
			int64(bit(c.ID == g.Successor)),
			int64(bit(willing)),
			int64(bit(isFormer)),
			-int64(c.Priority),
		}
	}
	return cmp.Or(slices.Compare(rank(a), rank(b)), cmp.Compare(a.ID, b.ID))
}

func (r *round) isWilling(id string) bool {
	s := r.seen[id]
	return r.isUp(id) && !r.nodes[id].Draining && r.nodes[id].Priority > 0 && s.Report != nil && !s.Leaving
}

// chooseSuccessor has a primary that should not be one hand over, and calls off a
// handover that does not finish.
func (r *round) chooseSuccessor(g *layout.Group) {
	if g.Successor != "" {
		if !r.isUp(g.Successor) || r.lasted(condition{"handing over", g.Successor, g.ID, g.Epoch}) > 2*r.Policy.Timeout {
			g.Successor = ""
		}
		return
	}
	report := r.report(g, g.Primary)
	if report == nil || r.isWilling(g.Primary) {
		return
	}
	for _, id := range report.InSync {
		if slices.Contains(g.Members, id) && r.isWilling(id) && (g.Successor == "" || r.nodes[id].Priority < r.nodes[g.Successor].Priority) {
			g.Successor = id
		}
	}
}

// updateQuorum votes replicas that keep up in, and the others out.
func (r *round) updateQuorum(g *layout.Group) {
	report := r.report(g, g.Primary)
	if report == nil {
		return
	}
	if report.Settled == g.Revision && len(g.Unsettled) > 0 {
		g.Unsettled = nil
	}
	members := slices.Clone(g.Members)
	for _, id := range g.Learners {
		if r.isUp(id) && slices.Contains(report.InSync, id) && !r.isSurplus(g, id) {
			members = append(members, id)
		}
	}
	members = r.without(g, members, func(id string) bool {
		if id == g.Primary {
			return false
		}
		lagging := !slices.Contains(report.InSync, id) && r.lasted(condition{"lagging", id, g.ID, g.Epoch}) > r.Policy.Timeout
		return lagging || !r.isUp(id)
	})
	members = slices.DeleteFunc(members, func(id string) bool { return r.isSurplus(g, id) })
	g.SetQuorum(layout.Quorum{Members: members, Mode: r.Policy.Mode})
}

// without removes members that are of no use. Outside async mode it leaves half of a
// full group, so that faults cannot wear a quorum down to one node.
func (r *round) without(g *layout.Group, members []string, useless func(id string) bool) []string {
	spare := len(members)
	if g.Mode != layout.Async {
		spare -= (min(r.size(), len(g.Nodes())) + 1) / 2
	}
	verdicts := make(map[string]bool)
	for _, id := range members {
		verdicts[id] = useless(id)
	}
	for _, up := range []bool{false, true} {
		members = slices.DeleteFunc(members, func(id string) bool {
			goes := verdicts[id] && r.isUp(id) == up && spare > 0
			spare -= bit(goes)
			return goes
		})
	}
	return members
}
