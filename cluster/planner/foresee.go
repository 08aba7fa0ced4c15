package planner

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// Shortfalls foresees the groups that a map's orders lead to, and describes each that would lack
// memory. Which spare goes where is not known yet, so it gives each task to the one with the most room.
func Shortfalls(m *layout.Map, memoryOf MemoryOf) (shortfalls []string) {
	r := &round{Map: m.Clone()}
	r.index()
	usable := slices.DeleteFunc(slices.Clone(r.Nodes), func(n layout.Node) bool { return n.Down || n.Draining })
	var free []string
	for _, n := range usable {
		if g := r.GroupOf(n.ID); g == nil || g.Primary != n.ID && len(g.Nodes()) > r.GroupSize() {
			free = append(free, n.ID)
		}
	}
	slices.SortStableFunc(free, memoryOf.roomiestFirst)

	receives := map[int]bool{}
	for i := range r.Groups {
		g := &r.Groups[i]
		spare := slices.IndexFunc(free, func(id string) bool { return r.GroupOf(id) == nil })
		if spare >= 0 && !g.Retiring && len(r.staying(g)) < r.GroupSize() {
			g.Learners = append(g.Learners, free[spare])
			receives[g.ID] = true
			free = slices.Delete(free, spare, spare+1)
		}
	}
	r.retireGroups()
	wanted := min(len(usable)/r.GroupSize(), cmp.Or(r.Policy.Groups, len(usable)))
	for ; !r.Policy.Single && r.working() < wanted && len(free) > 0; free = free[1:] {
		id := slices.MaxFunc(r.Groups, func(a, b layout.Group) int { return a.ID - b.ID }).ID + 1
		r.Groups = append(r.Groups, layout.NewGroup(id, r.Epoch, free[0], "", r.Policy.Mode))
	}

	transfers := Balance(r.Map)
	for _, t := range transfers {
		receives[t.To] = true
	}
	for i := range r.Groups {
		if g := &r.Groups[i]; receives[g.ID] && !g.Retiring {
			if err := checkGroup(r.Map, g, transfers, memoryOf); err != nil {
				shortfalls = append(shortfalls, err.Error())
			}
		}
	}
	return shortfalls
}
