package planner

import (
	"cmp"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

const maxVoters = 5

// VoterChange is one step towards the voters that the cluster should have. At most one field is set.
type VoterChange struct {
	Add, Remove string
	// Lead is a voter that should be Raft's leader in place of the present one.
	Lead string
}

// Voters returns the next step. It aims at an odd number of sound voters, spread over the zones.
func Voters(m *layout.Map, voters []string, leader string, seen Observations, now time.Duration) VoterChange {
	r := &round{Map: m, seen: seen, now: now}
	r.index()
	if successor := r.nextLeader(voters, leader); successor != "" {
		return VoterChange{Lead: successor}
	}
	var candidates []string
	for _, n := range m.Nodes {
		if s := seen[n.ID]; r.isHealthy(n.ID) && s.Report != nil && s.Cluster != "" && !s.Unreached && !slices.Contains(voters, n.ID) {
			candidates = append(candidates, n.ID)
		}
	}
	keepsVote := func(id string) bool {
		// Among three or more, the others carry on while one restarts.
		return r.stays(id) && r.nodes[id].Troubles.Disk == "" && (!r.nodes[id].Leaving || len(voters) > 2)
	}
	staying := slices.DeleteFunc(slices.Clone(voters), func(id string) bool { return !keepsVote(id) })
	want := WantedVoters(r.zonesOf(slices.Concat(staying, candidates)))
	crowding := func(id string) int { return r.inZone(staying, r.nodes[id].Zone) }
	byCrowding := func(a, b string) int { return crowding(a) - crowding(b) }

	// A voter that has failed and that nothing replaces stays, in case it recovers.
	replaceable := len(staying)+len(candidates) >= len(voters) || len(voters)%2 == 0
	goes := slices.IndexFunc(voters, func(id string) bool {
		return !keepsVote(id) && (replaceable || r.nodes[id] == nil || r.nodes[id].Draining)
	})
	switch {
	case len(staying) < want && len(candidates) > 0 && (len(voters) < maxVoters || goes < 0):
		return VoterChange{Add: slices.MinFunc(candidates, byCrowding)}
	case goes >= 0 && voters[goes] == leader && r.fitToLead(staying) != "":
		// If the leader removed itself, the others would have none until their election timeout.
		return VoterChange{Lead: r.fitToLead(staying)}
	case goes >= 0 && len(staying) > 0:
		return VoterChange{Remove: voters[goes]}
	case len(staying) < len(voters) || len(voters) == 1:
		return VoterChange{}
	}

	followers := slices.DeleteFunc(slices.Clone(voters), func(id string) bool { return id == leader })
	worst := slices.MaxFunc(followers, func(a, b string) int { return cmp.Or(bit(!r.isUp(a))-bit(!r.isUp(b)), byCrowding(a, b)) })
	if len(voters) > want {
		return VoterChange{Remove: worst}
	}
	// To spread the votes better, one is added first, so that the majority is never more fragile for it.
	allUp := !slices.ContainsFunc(voters, func(id string) bool { return !r.isUp(id) })
	if allUp && len(candidates) > 0 {
		if best := slices.MinFunc(candidates, byCrowding); crowding(best)+1 < crowding(worst) {
			return VoterChange{Add: best}
		}
	}
	return VoterChange{}
}

// nextLeader returns the voter to which a leader that is shutting down, or whose disk fails, should yield.
func (r *round) nextLeader(voters []string, leader string) string {
	if n := r.nodes[leader]; n == nil || !n.Leaving && n.Troubles.Disk == "" {
		return ""
	}
	// An election would draw out a handover, during which writes wait.
	if slices.ContainsFunc(r.Groups, func(g layout.Group) bool { return g.Successor != "" }) {
		return ""
	}
	return r.fitToLead(voters)
}

// fitToLead returns one of some voters that could take over as the leader at once, or "".
func (r *round) fitToLead(voters []string) string {
	for _, id := range voters {
		if s := r.seen[id]; r.isHealthy(id) && s.Report != nil && !s.Unreached && r.now-s.Heard <= r.Policy.Timeout/2 {
			return id
		}
	}
	return ""
}

// zonesOf counts some nodes by their zone.
func (r *round) zonesOf(nodes []string) map[string]int {
	zones := map[string]int{}
	for _, id := range nodes {
		zones[r.nodes[id].Zone]++
	}
	return zones
}

// WantedVoters returns how many voters there should be, given the nodes of each zone that
// could vote. That is the largest number whose majority survives the loss of any zone. If no number
// does, it is the largest possible.
func WantedVoters(zones map[string]int) int {
	upTo := func(perZone int) (nodes int) {
		for _, n := range zones {
			nodes += min(n, perZone)
		}
		return nodes
	}
	most := min(upTo(maxVoters), maxVoters)
	most = max(most-1+most%2, 1)
	for voters := most; voters > 1; voters -= 2 {
		if upTo(voters/2) >= voters {
			return voters
		}
	}
	return most
}
