// Package planner decides the cluster's next map. It does no I/O and reads no clock,
// so a simulation can drive it. Raft's leader runs it on what the nodes report.
//
// # Why a failover loses nothing
//
// A group gives up its primary in one version of the map, and gets the next in a later
// one. In between it is fenced: its nodes stop replicating and report where they stopped.
// The planner waits for enough of them that the rest cannot have made a quorum, so
// one of them has every acknowledged write, and that is the most advanced. It also
// waits for the old primary to stop, or for its lease to run out, so that it shows no
// stale read. While a change of the quorum is unsettled, the old quorum binds too.
//
// A node that has restarted does not count towards that number, since its files may be
// short, old or a copy. If too few count, the planner waits for every node of the group,
// and takes the highest epoch and then offset, in memory or on disk.
package planner

import (
	"reflect"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

// Planner remembers for how long things have been so. Each leader starts a new one.
type Planner struct {
	since map[condition]time.Duration
}

type condition struct {
	what, node string
	group      int
	epoch      uint64
}

// round is one decision in the making.
type round struct {
	*layout.Map
	nodes       map[string]*layout.Node
	seen        Observations
	now         time.Duration
	since, kept map[condition]time.Duration
	// share is the size of the keys that a group is to have once the slots are even.
	share layout.Memory
}

// Next returns the map that should follow, or nil if there is nothing to change.
func (p *Planner) Next(current *layout.Map, seen Observations, now time.Duration) *layout.Map {
	r := &round{Map: current.Clone(), seen: seen, now: now, since: p.since, kept: map[condition]time.Duration{}}
	r.Epoch++
	r.updateNodes()
	r.endSwap()
	for i := range r.Groups {
		if g := &r.Groups[i]; g.Primary == "" {
			r.elect(g)
		} else if !r.fence(g) {
			r.updateQuorum(g)
			r.chooseSuccessor(g)
		}
	}
	r.endMoves()
	r.placeNodes()
	r.startMoves()
	p.since = r.kept
	r.Epoch--
	if reflect.DeepEqual(r.Map, current) {
		return nil
	}
	r.Epoch++
	return r.Map
}

// lasted returns how long a condition has held. It must be asked in every round in which it does.
func (r *round) lasted(c condition) time.Duration {
	start, known := r.since[c]
	if !known {
		start = r.now
	}
	r.kept[c] = start
	return r.now - start
}

func (r *round) updateNodes() {
	var joining []string
	known := make(map[string]bool, len(r.Nodes))
	for i := range r.Nodes {
		n := &r.Nodes[i]
		known[n.ID] = true
		switch s := r.seen[n.ID]; {
		case s.isSilent(r.now, r.Policy.Timeout):
			n.Down, n.Leaving = true, false
		case s.Report != nil:
			n.Contact, n.Process, n.Troubles = s.Contact, s.Process, s.Troubles
			n.Down, n.Leaving = false, s.Leaving
		}
	}
	for id, s := range r.seen {
		if !known[id] && s.Report != nil && s.Cluster == "" && r.now-s.Heard <= r.Policy.Timeout {
			joining = append(joining, id)
		}
	}
	slices.Sort(joining)
	for _, id := range joining {
		r.Nodes = append(r.Nodes, layout.Node{Contact: r.seen[id].Contact, Process: r.seen[id].Process})
	}
	r.index()
	r.forgetReplaced()
	if hold := r.Hold; hold != nil && (!r.isUp(hold.Node) || r.restarted(hold.Node, hold.Boot)) {
		r.Hold = nil
	}
}

func (r *round) index() {
	r.nodes = make(map[string]*layout.Node, len(r.Nodes))
	for i := range r.Nodes {
		r.nodes[r.Nodes[i].ID] = &r.Nodes[i]
	}
}

// forgetReplaced removes each node that has long been down, and whose address a node
// that joined later now has: it came back without its disk.
func (r *round) forgetReplaced() {
	holder := map[string]int{}
	for i, n := range r.Nodes {
		if !n.Down {
			holder[n.BusAddress()] = i
		}
	}
	var replaced []string
	for i, n := range r.Nodes {
		if holder[n.BusAddress()] > i && r.isDead(n.ID) {
			replaced = append(replaced, n.ID)
		}
	}
	if len(replaced) > 0 {
		r.Nodes = slices.DeleteFunc(r.Nodes, func(n layout.Node) bool { return slices.Contains(replaced, n.ID) })
		r.index()
	}
}

// deadAfter is the number of timeouts after which a node that is down is not expected back, and is replaced.
const deadAfter = 5

func (r *round) isUp(id string) bool { return r.nodes[id] != nil && !r.nodes[id].Down }

func (r *round) isDead(id string) bool {
	s := r.seen[id]
	return r.nodes[id] == nil || r.nodes[id].Down && s.Gone && r.now-s.Heard > deadAfter*r.Policy.Timeout
}

func (r *round) restarted(id, boot string) bool {
	return r.seen[id].Report != nil && r.seen[id].Boot != boot
}

// report returns a node's report if it is up and has acted on its group's epoch, or else nil.
func (r *round) report(g *layout.Group, id string) *layout.Report {
	if s := r.seen[id]; r.isUp(id) && s.Report != nil && s.Seen >= g.Epoch {
		return s.Report
	}
	return nil
}

func count[T any](list []T, test func(T) bool) (n int) {
	for _, item := range list {
		if test(item) {
			n++
		}
	}
	return n
}

func bit(on bool) int {
	if on {
		return 1
	}
	return 0
}
