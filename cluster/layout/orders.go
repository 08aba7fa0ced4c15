package layout

import (
	"errors"
	"fmt"
	"slices"

	"github.com/darterdb/darter/engine/slot"
)

// These are an operator's changes to a map. The planner carries them out.

// Find returns the node with an id, the start of one, or an address.
func (m *Map) Find(name string) (*Node, error) {
	var found *Node
	for i := range m.Nodes {
		if n := &m.Nodes[i]; n.Address() == name || len(name) >= 4 && len(name) <= len(n.ID) && n.ID[:len(name)] == name {
			if found != nil {
				return nil, fmt.Errorf("%q fits several nodes", name)
			}
			found = n
		}
	}
	if found == nil {
		return nil, fmt.Errorf("Unknown node %.60s", name)
	}
	return found, nil
}

// HandOver has a replica become its group's primary, with no write lost.
func (m *Map) HandOver(replica string) error {
	switch g := m.GroupOf(replica); {
	case g == nil || g.Primary == replica:
		return errors.New("You should send CLUSTER FAILOVER to a replica")
	case g.Primary == "":
		return errors.New("the group is already choosing a primary")
	case !slices.Contains(g.Members, replica) || m.Node(replica) == nil || m.Node(replica).Down:
		return errors.New("the replica has yet to catch up with its primary")
	default:
		g.Successor = replica
		return nil
	}
}

// TakeOver makes a replica the primary of a group that has none, whatever writes it
// lacks. Boot and offset come from its report.
func (m *Map) TakeOver(replica, boot string, offset int64) error {
	g := m.GroupOf(replica)
	if g == nil || !g.Lost {
		return errors.New("the group has a primary, or is about to choose one")
	} else if m.Node(replica) == nil {
		return errors.New("the cluster has forgotten the node")
	}
	m.Promote(g, replica, boot, offset, []string{replica})
	g.Unsettled = nil
	return nil
}

// Promote ends the fencing of a group.
func (m *Map) Promote(g *Group, primary, boot string, start int64, members []string) {
	if primary != g.Former {
		if m.Failovers == nil {
			m.Failovers = map[Reason]int{}
		}
		m.Failovers[g.Reason]++
	}
	g.Epoch, g.Primary, g.Boot, g.Start = m.Epoch, primary, boot, start
	g.Former, g.Reason, g.Successor, g.Lost = "", "", "", false
	g.SetQuorum(Quorum{members, g.Mode})
}

// Drain has a node give up its work.
func (m *Map) Drain(id string) error {
	m.Node(id).Draining, m.Rebalance = true, true
	if !slices.ContainsFunc(m.Nodes, func(n Node) bool { return !n.Draining && !n.Down }) {
		return errors.New("no other node could take its slots")
	}
	return nil
}

// Forget removes a node that is down, or that has no work.
func (m *Map) Forget(id string) error {
	if n := m.Node(id); !n.Down && m.GroupOf(id) != nil {
		return errors.New("the node is serving; drain it first, with: darter cluster drain " + n.Address())
	}
	m.Nodes = slices.DeleteFunc(m.Nodes, func(n Node) bool { return n.ID == id })
	return nil
}

// Scale sets the number of groups, or with 0 lets it follow the number of nodes.
func (m *Map) Scale(groups, replicas int) error {
	usable := 0
	for _, n := range m.Nodes {
		if !n.Down && !n.Draining {
			usable++
		}
	}
	switch {
	case m.Policy.Single:
		return errors.New("a cluster with cluster-groups 1 has no slots to spread")
	case m.Hold != nil:
		return errors.New("the cluster is busy with a " + m.Hold.Purpose)
	case groups < 0 || replicas < 0 || groups > slot.Count || replicas > slot.Count:
		return errors.New("the numbers of groups and replicas are out of range")
	case groups > len(m.Groups) && groups*(1+replicas) > usable:
		return fmt.Errorf("%d groups with %d replicas each need %d nodes, and %d are up", groups, replicas, groups*(1+replicas), usable)
	}
	m.Policy.Groups, m.Policy.Replicas, m.Rebalance = groups, replicas, true
	return nil
}

// Abandon gives the slots of a lost group to the others, without their keys. It
// returns what each has gained, by its id.
func (m *Map) Abandon(id int) (map[int]*slot.Set, error) {
	lost := m.Group(id)
	if lost == nil || !lost.Lost {
		return nil, fmt.Errorf("group %d is not lost", id)
	}
	orphans := lost.Slots
	m.Groups = slices.DeleteFunc(m.Groups, func(g Group) bool { return g.ID == id })
	var heirs []*Group
	for i := range m.Groups {
		if g := &m.Groups[i]; g.Primary != "" && !g.Retiring {
			heirs = append(heirs, g)
		}
	}
	if len(heirs) == 0 {
		return nil, errors.New("no group is left to take its slots")
	}
	gained := map[int]*slot.Set{}
	for i, g := range heirs {
		share := orphans.Highest(orphans.Len() / (len(heirs) - i))
		orphans.RemoveAll(&share)
		g.Slots.AddAll(&share)
		gained[g.ID] = &share
	}
	return gained, nil
}
