package cluster

import (
	"github.com/darterdb/darter/cluster/problem"
	"github.com/darterdb/darter/resp"
)

const (
	errNotJoined  = resp.Error("CLUSTERDOWN This node has yet to join its cluster, or was forgotten by it")
	errNoMajority = resp.Error("CLUSTERDOWN No majority of the voters answers this node")
	errLostSlots  = resp.Error("CLUSTERDOWN A group is lost, so its slots are not served")
)

// View returns what this node knows of its cluster's health. The node must have been opened.
func (n *Node) View() problem.View {
	inTouch, _ := n.leaderContact()
	return problem.View{Map: n.Map(), Self: n.contact, HasMajority: inTouch, Troubles: n.Troubles()}
}

// Problems lists what is wrong with the cluster. It waits for nothing, and any goroutine
// may call it. It gives none outside a cluster, or while the keys are loading.
func (n *Node) Problems() []problem.Problem {
	if n.started() == nil {
		return nil
	}
	return problem.List(n.View())
}

// Ready returns why the node's routing refuses reads, or nil. A read that only waits for a
// failover or a move is not refused. Any goroutine may call it.
func (n *Node) Ready() error {
	if !n.Enabled() {
		return nil
	}
	m := n.Acted()
	if m == nil || m.Node(n.ID) == nil {
		return errNotJoined
	}
	inTouch, _ := n.leaderContact()
	own := m.GroupOf(n.ID)
	switch {
	case m.Policy.Single:
		// There is no routing: a replica serves what it has, and the engine refuses for a primary with no lease.
		return nil
	case n.readsWhenDown.Get() && own != nil && !own.Lost:
		return nil
	case !inTouch:
		return errNoMajority
	case !m.Covered() && n.fullCoverage.Get(), own != nil && own.Lost:
		return errLostSlots
	}
	return nil
}
