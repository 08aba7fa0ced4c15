package role

import (
	"slices"

	"github.com/darterdb/darter/cluster/layout"
)

// MayStop reports whether a node that is shutting down has given up all that others can
// take from it, so that no write will wait for it. Leader is the id of Raft's leader.
func MayStop(m *layout.Map, id, leader string) bool {
	self, g := m.Node(id), m.GroupOf(id)
	if self == nil {
		return true
	}
	stays := func(other string) bool {
		n := m.Node(other)
		return n != nil && other != id && !n.Down && !n.Draining && !n.Leaving && n.Troubles.Disk == ""
	}
	isHead := g != nil && g.Head() == id
	if isHead && slices.ContainsFunc(g.Members, func(other string) bool { return stays(other) && m.Node(other).Priority > 0 }) {
		return false
	}
	// A leader of the first protocol takes nothing else from a node that is leaving.
	if leading := m.Node(leader); leading == nil || leading.Speaks() < layout.RegisteredStarts {
		return true
	}
	if g != nil && !isHead && g.Mode != layout.Async && stays(g.Primary) {
		if slices.Contains(g.Members, id) && len(g.Members) > m.FewestMembers(g) {
			return false
		}
	}
	// Among three voters or more, the others keep a majority.
	if len(m.Voters) <= 2 && slices.Contains(m.Voters, id) {
		return !slices.ContainsFunc(m.Nodes, func(n layout.Node) bool { return stays(n.ID) })
	}
	return leader != id || !slices.ContainsFunc(m.Voters, stays)
}
