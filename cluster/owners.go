package cluster

import "github.com/darterdb/darter/engine/slot"

// Epoch returns that of the map which the node follows, or 0 if there is none.
func (n *Node) Epoch() uint64 {
	if m := n.Acted(); m != nil {
		return m.Epoch
	}
	return 0
}

// Owners visits the head of each group that has slots, and returns the epoch of that map.
func (n *Node) Owners(visit func(id, host string, port, httpPort int, slots *slot.Set)) uint64 {
	m := n.Acted()
	if m == nil {
		return 0
	}
	for i := range m.Groups {
		g := &m.Groups[i]
		if head := m.Node(g.Head()); head != nil && g.Slots.Len() > 0 {
			visit(head.ID, head.Host, head.Port, head.HTTPPort, &g.Slots)
		}
	}
	return m.Epoch
}
