package cluster

import (
	"time"

	"github.com/darterdb/darter/engine/slot"
)

// Epoch returns the epoch of the map that the node follows, or 0 if there is none.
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
			visit(head.ID, n.HostOf(head), head.Port, head.HTTPPort, &g.Slots)
		}
	}
	return m.Epoch
}

// CutOff reports whether the node has been out of touch with the cluster's leader for longer
// than an election takes, so that its map may be wrong.
func (n *Node) CutOff() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return time.Since(n.touchUntil) > n.policy().Timeout
}

// Unlinked reports whether the node is a replica whose primary is not answering it. That is known
// the moment that the primary's process ends, long before the map says so.
func (n *Node) Unlinked() bool { return n.replication.Unlinked() }
