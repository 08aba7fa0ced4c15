package cluster

import (
	"errors"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/planner"
)

// Synced returns nil once the node has its keys and any vote that is due to it, so that a
// rollout may stop the next node. Until then it says what the node is waiting for.
func (n *Node) Synced() error {
	m := n.Acted()
	if inTouch, _ := n.leaderContact(); m == nil || m.Node(n.ID) == nil || !inTouch {
		return errors.New("the node is not in touch with its cluster")
	}
	if due := planner.Due(m, n.ID); due != "" {
		return errors.New(due)
	}
	n.mu.Lock()
	report, joinedAt := n.report, n.joinedAt
	n.mu.Unlock()
	g, votes := m.GroupOf(n.ID), slices.Contains(m.Voters, n.ID)
	switch {
	case g != nil && report.DataEpoch != g.Epoch:
		return errors.New("the node is fetching its group's keys")
	case votes && !n.Votes():
		return errors.New("the node is catching up as a voter")
	// The node that this one replaces counts as up for a timeout after it has stopped.
	case (g == nil || !votes) && time.Since(joinedAt) < m.Policy.Timeout*3/2:
		return errors.New("the node has just joined, and may be needed in place of another")
	}
	return nil
}
