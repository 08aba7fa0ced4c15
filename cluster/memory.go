package cluster

import "github.com/darterdb/darter/cluster/layout"

// Memory returns what decides whether slots fit on this node.
func (n *Node) Memory() layout.Memory {
	use := n.engine.Services.Memory()
	overflowed, _ := n.overflow.Recent(use) // the target has given the source the reason
	return layout.Memory{
		Data: use.Data, Expiring: use.Expiring, Overhead: use.Used - use.Data, Limit: use.Limit, Policy: use.Policy, Overflowed: overflowed,
	}
}
