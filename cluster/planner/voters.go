package planner

import (
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

const maxVoters = 5

// Voters returns a node to add to Raft's voters, or one to remove, or neither. It aims
// at an odd number of live ones, spread over the zones.
func Voters(m *layout.Map, voters []string, leader string, seen map[string]Sighting, now time.Duration) (add, remove string) {
	r := &round{Map: m, seen: seen, now: now}
	r.index()
	var candidates []string
	for _, n := range m.Nodes {
		if s := seen[n.ID]; !n.Down && !n.Draining && s.Report != nil && s.Cluster != "" && !s.Unreached && !slices.Contains(voters, n.ID) {
			candidates = append(candidates, n.ID)
		}
	}
	staying := slices.DeleteFunc(slices.Clone(voters), func(id string) bool { return !r.stays(id) })
	want := min(len(staying)+len(candidates), maxVoters)
	want = max(want-1+want%2, 1)
	crowding := func(a, b string) int { return r.inZone(staying, r.nodes[a].Zone) - r.inZone(staying, r.nodes[b].Zone) }

	// A dead voter that nothing replaces stays, in case it comes back.
	replaceable := len(staying)+len(candidates) >= len(voters) || len(voters)%2 == 0
	goes := slices.IndexFunc(voters, func(id string) bool {
		return !r.stays(id) && (replaceable || r.nodes[id] == nil || r.nodes[id].Draining)
	})
	switch {
	case len(staying) < want && len(candidates) > 0 && (len(voters) < maxVoters || goes < 0):
		return slices.MinFunc(candidates, crowding), ""
	case goes >= 0 && len(staying) > 0:
		return "", voters[goes]
	case len(staying) > want && len(staying) == len(voters):
		others := slices.DeleteFunc(slices.Clone(staying), func(id string) bool { return id == leader })
		return "", slices.MaxFunc(others, func(a, b string) int { return 100*(bit(!r.isUp(a))-bit(!r.isUp(b))) + crowding(a, b) })
	}
	return "", ""
}
