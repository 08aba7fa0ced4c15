package planner

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// Due returns what the planner has yet to give a node that is in the map, or "" if nothing.
func Due(m *layout.Map, id string) string {
	usable := func(other string) bool {
		n := m.Node(other)
		return n != nil && !n.Down && !n.Draining
	}
	if !usable(id) {
		return ""
	}
	if due := placeDue(m, id, usable); due != "" {
		return due
	}
	zones, sound := map[string]int{}, 0
	for _, n := range m.Nodes {
		if usable(n.ID) && n.Troubles.Disk == "" {
			zones[n.Zone]++
			sound += bit(slices.Contains(m.Voters, n.ID))
		}
	}
	switch {
	case !slices.Contains(m.Voters, id) && sound < WantedVoters(zones) && m.Node(id).Troubles.Disk == "":
		return "a vote is due to it"
	case len(m.Voters)%2 == 0:
		return "the voters are changing"
	}
	return ""
}

func placeDue(m *layout.Map, id string, usable func(id string) bool) string {
	if swap := m.Swap; swap != nil && (id == swap.First || id == swap.Second) {
		return "it is changing its group"
	}
	if g := m.GroupOf(id); g != nil {
		switch {
		case g.Primary == "":
			return fmt.Sprintf("group %d has no primary", g.ID)
		case !slices.Contains(g.Members, id) || len(g.Unsettled) > 0:
			return fmt.Sprintf("group %d is changing its members", g.ID)
		}
		return ""
	}
	for i := range m.Groups {
		if g := &m.Groups[i]; !g.Retiring && count(g.Nodes(), usable) < m.GroupSize() {
			return fmt.Sprintf("it is a spare, and group %d is short of a node", g.ID)
		}
	}
	return ""
}
