package planner

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// stays reports whether a node is expected to go on working.
func (r *round) stays(id string) bool { return !r.isDead(id) && !r.nodes[id].Draining }

// staysIn reports whether it is expected to do so in a group.
func (r *round) staysIn(g *layout.Group, id string) bool { return r.stays(id) && !r.swapsOut(g, id) }

func (r *round) staying(g *layout.Group) []string {
	return slices.DeleteFunc(g.Nodes(), func(id string) bool { return !r.staysIn(g, id) })
}

func (r *round) inZone(nodes []string, zone string) int {
	return count(nodes, func(id string) bool { return r.nodes[id].Zone == zone })
}

// isSurplus reports whether a group does as well without a replica. If it has too many, one from the
// most crowded zone goes, but only once the rest have caught up.
func (r *round) isSurplus(g *layout.Group, id string) bool {
	if id == g.Primary {
		return false
	}
	nodes := r.staying(g)
	if !r.staysIn(g, id) {
		comes := func(other string) bool { return r.isUp(other) && slices.Contains(g.Learners, other) }
		return r.nodes[id] == nil && !slices.Contains(g.Members, id) ||
			r.isDead(id) && !slices.Contains(g.Members, id) && len(nodes) >= r.GroupSize() ||
			!r.isDead(id) && !slices.ContainsFunc(nodes, comes)
	}
	if len(nodes) <= r.GroupSize() {
		return false
	}
	replicas := slices.DeleteFunc(slices.Clone(nodes), func(other string) bool { return other == g.Primary })
	worst := slices.MaxFunc(replicas, func(a, b string) int {
		return cmp.Or(bit(!r.isUp(a))-bit(!r.isUp(b)), bit(r.diskFails(a))-bit(r.diskFails(b)),
			r.inZone(nodes, r.nodes[a].Zone)-r.inZone(nodes, r.nodes[b].Zone),
			bit(slices.Contains(g.Learners, a))-bit(slices.Contains(g.Learners, b)), cmp.Compare(a, b))
	})
	return id == worst && count(nodes, func(other string) bool { return other != id && slices.Contains(g.Members, other) }) >= r.GroupSize()
}

// placeNodes lets surplus nodes go, and puts spare ones to work.
func (r *round) placeNodes() {
	spares := r.spares()
	r.Groups = slices.DeleteFunc(r.Groups, func(g layout.Group) bool {
		return (g.Retiring || g.Lost) && g.Slots.Len() == 0 && !r.receives(g.ID)
	})
	for i := range r.Groups {
		if g := &r.Groups[i]; g.Primary != "" && len(g.Unsettled) == 0 {
			g.Learners = slices.DeleteFunc(slices.Clone(g.Learners), func(id string) bool { return r.isSurplus(g, id) })
		}
	}
	r.share = r.evenShare(r.working())
	r.startSwap()
	spares = r.continueSwap(spares)
	for _, wants := range []func(*layout.Group, []string, string) bool{r.isShort, r.replacesFailingDisk, r.gainsZone} {
		for i := range r.Groups {
			if g := &r.Groups[i]; g.Primary != "" && !g.Retiring {
				spares = r.recruit(g, spares, wants)
			}
		}
	}
	r.retireGroups()
	r.formGroups(spares)
}

// spares returns the nodes that are ready for work. One that has just left a group
// is not, until it has seen that.
func (r *round) spares() (spares []string) {
	grouped := map[string]bool{}
	for i := range r.Groups {
		for _, id := range r.Groups[i].Nodes() {
			grouped[id] = true
		}
	}
	for _, n := range r.Nodes {
		if s := r.seen[n.ID]; !grouped[n.ID] && !n.Down && !n.Draining && s.Report != nil && s.Spare && !s.Leaving {
			spares = append(spares, n.ID)
		}
	}
	return spares
}

func (r *round) isShort(_ *layout.Group, nodes []string, _ string) bool {
	return len(nodes) < r.GroupSize()
}

// suits reports whether a spare could keep a group's keys, in its memory and on its disk.
func (r *round) suits(spare string, g *layout.Group) bool {
	return r.isHealthy(spare) && r.fits(spare, g)
}

func (r *round) diskFails(id string) bool {
	return r.nodes[id] != nil && r.nodes[id].Troubles.Disk != ""
}

// replacesFailingDisk reports whether a spare should take the place of a replica whose disk has not recovered.
func (r *round) replacesFailingDisk(g *layout.Group, nodes []string, spare string) bool {
	return len(nodes) == r.GroupSize() && r.suits(spare, g) && slices.ContainsFunc(nodes, func(id string) bool {
		return id != g.Primary && r.diskFails(id) && r.lasted(condition{what: "disk fails", node: id}) > deadAfter*r.Policy.Timeout
	})
}

// gainsZone reports whether a spare would spread a full group better than one of its nodes does.
func (r *round) gainsZone(g *layout.Group, nodes []string, spare string) bool {
	return len(nodes) == r.GroupSize() && len(g.Learners) == 0 && r.suits(spare, g) && slices.ContainsFunc(nodes, func(id string) bool {
		return r.inZone(nodes, r.nodes[id].Zone) > r.inZone(nodes, r.nodes[spare].Zone)+1
	})
}

// recruit adds spares as learners while the group wants them, and returns the rest.
// One that suits the group comes before one in a better zone, but any is better than none.
func (r *round) recruit(g *layout.Group, spares []string, wants func(g *layout.Group, nodes []string, spare string) bool) []string {
	for len(spares) > 0 {
		nodes := r.staying(g)
		best := slices.MinFunc(spares, func(a, b string) int {
			return cmp.Or(bit(r.suits(b, g))-bit(r.suits(a, g)), r.inZone(nodes, r.nodes[a].Zone)-r.inZone(nodes, r.nodes[b].Zone),
				MemoryOf(r.memoryOf).roomiestFirst(a, b))
		})
		if !wants(g, nodes, best) {
			break
		}
		g.Learners = append(g.Learners, best)
		spares = slices.DeleteFunc(spares, func(id string) bool { return id == best })
	}
	return spares
}

func (r *round) working() int {
	return count(r.Groups, func(g layout.Group) bool { return !g.Retiring })
}

// retireGroups retires the groups whose nodes are all draining, and the newest groups if there are too many.
func (r *round) retireGroups() {
	for i := len(r.Groups) - 1; i >= 0 && r.working() > 1; i-- {
		if g := &r.Groups[i]; g.Primary != "" && len(r.staying(g)) == 0 {
			g.Retiring = true
		}
	}
	for i := len(r.Groups) - 1; i >= 0 && r.Policy.Groups > 0 && r.working() > r.Policy.Groups; i-- {
		r.Groups[i].Retiring = true
	}
}

// vacancies counts the places that spares may soon have to fill: those of nodes that
// are down, or whose address a newer node has, as when one comes back without its folder.
func (r *round) vacancies() (places int) {
	holder := map[string]string{}
	for _, n := range r.Nodes {
		holder[n.BusAddress()] = n.ID
	}
	isThere := func(id string) bool {
		return r.isUp(id) && holder[r.nodes[id].BusAddress()] == id
	}
	for i := range r.Groups {
		if g := &r.Groups[i]; !g.Retiring {
			places += max(r.GroupSize()-count(g.Nodes(), isThere), 0)
		}
	}
	return places
}

func (r *round) formGroups(spares []string) {
	if r.Policy.Single || len(spares) < r.GroupSize() {
		return
	}
	for reserved := r.vacancies(); len(spares)-reserved >= r.GroupSize() && (r.Policy.Groups == 0 || r.working() < r.Policy.Groups); {
		r.share = r.evenShare(r.working() + 1)
		// Primaries, too, are spread over the zones.
		var primaries []string
		id := 0
		for i := range r.Groups {
			id = max(id, r.Groups[i].ID)
			if r.isUp(r.Groups[i].Primary) {
				primaries = append(primaries, r.Groups[i].Primary)
			}
		}
		primary := slices.MinFunc(spares, func(a, b string) int {
			return cmp.Or(bit(r.isWilling(nil, b))-bit(r.isWilling(nil, a)), bit(r.holds(b, r.share))-bit(r.holds(a, r.share)),
				r.inZone(primaries, r.nodes[a].Zone)-r.inZone(primaries, r.nodes[b].Zone), MemoryOf(r.memoryOf).roomiestFirst(a, b))
		})
		g := layout.NewGroup(id+1, r.Epoch, primary, r.seen[primary].Boot, r.Policy.Mode)
		spares = r.recruit(&g, slices.DeleteFunc(spares, func(id string) bool { return id == primary }), r.isShort)
		r.Groups = append(r.Groups, g)
	}
}
