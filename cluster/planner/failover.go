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
	best := r.choose(g, fenced, safe)
	members := slices.DeleteFunc(slices.Clone(g.Members), func(id string) bool { return id == best.ID })
	r.Promote(g, best.ID, best.Boot, best.Offset, r.without(g, append(members, best.ID), func(id string) bool {
		report := r.report(g, id)
		return id != best.ID && (report == nil || !report.Intact() || report.Leaving)
	}))
}

// overlaps reports whether the intact nodes that are fenced must include one that has
// each write which a quorum acknowledged. Async mode makes no such promise.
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

// choose picks the next primary among the nodes that are fenced.
func (r *round) choose(g *layout.Group, fenced []*layout.Report, safe bool) *layout.Report {
	namesEpoch := func(c *layout.Report) bool { return c.KeysEpoch() > 0 }
	// Files of the first protocol name no epoch. If memory may lack a write, the old primary's files are
	// the best guess.
	if former := r.report(g, g.Former); !safe && former != nil && former.Durable && !namesEpoch(former) {
		if former.Speaks() == layout.FirstProtocol || !slices.ContainsFunc(fenced, namesEpoch) {
			return former
		}
	}
	compare := func(a, b *layout.Report) int {
		return cmp.Or(slices.Compare(r.rank(g, a), r.rank(g, b)), cmp.Compare(a.ID, b.ID))
	}
	best := slices.MaxFunc(fenced, compare)
	if best.Priority == 0 && g.Mode == layout.Async {
		// Async mode may lose writes anyway, so a priority of 0 counts for more than having the last few writes.
		others := slices.DeleteFunc(slices.Clone(fenced), func(c *layout.Report) bool { return c.Priority == 0 || !c.Intact() })
		if len(others) > 0 {
			return slices.MaxFunc(others, compare)
		}
	}
	return best
}

// rank returns what counts in a candidate for primary, the weightiest first.
func (r *round) rank(g *layout.Group, c *layout.Report) []int64 {
	isFormer, known := c.ID == g.Former, c.KeysEpoch() > 0
	return []int64{
		int64(c.KeysEpoch()),
		c.Offset * int64(bit(known)),
		int64(bit(!known && isFormer && c.Keys > 0)),
		c.Keys * int64(bit(!known)),
		int64(bit(c.Intact())),
		int64(bit(c.ID == g.Successor)),
		int64(bit(r.isWilling(g, c.ID))),
		int64(bit(isFormer)),
		-int64(c.Priority),
	}
}

// isWilling reports whether a node is fit to be a group's primary.
func (r *round) isWilling(g *layout.Group, id string) bool {
	if !r.isUp(id) || r.seen[id].Report == nil || !r.staysIn(g, id) {
		return false
	}
	n := r.nodes[id]
	return n.Priority > 0 && !n.Leaving && n.Troubles.Disk == ""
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
	if report == nil || r.isWilling(g, g.Primary) {
		return
	}
	for _, id := range report.InSync {
		if slices.Contains(g.Members, id) && r.isWilling(g, id) && (g.Successor == "" || r.nodes[id].Priority < r.nodes[g.Successor].Priority) {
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
		if r.isUp(id) && !r.nodes[id].Leaving && slices.Contains(report.InSync, id) && !r.isSurplus(g, id) {
			members = append(members, id)
		}
	}
	members = r.without(g, members, func(id string) bool {
		if id == g.Primary {
			return false
		}
		lagging := !slices.Contains(report.InSync, id) && r.lasted(condition{"lagging", id, g.ID, g.Epoch}) > r.Policy.Timeout
		if lagging || !r.isUp(id) {
			return true
		}
		// No write should wait for a replica that is shutting down, or that cannot store it.
		return (r.nodes[id].Leaving || r.diskFails(id)) && id != g.Successor && g.Mode != layout.Async
	})
	members = slices.DeleteFunc(members, func(id string) bool { return r.isSurplus(g, id) })
	g.SetQuorum(layout.Quorum{Members: members, Mode: r.Policy.Mode})
}

// without removes members that are of no use, as far as the group can spare them.
func (r *round) without(g *layout.Group, members []string, useless func(id string) bool) []string {
	spare := len(members) - r.FewestMembers(g)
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
