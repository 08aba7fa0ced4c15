// Package layout is the cluster's map: its nodes, their groups, and which group has
// which slots. Raft decides each version of it. A map that has been published is
// never changed; the next starts from Clone.
package layout

import (
	"cmp"
	"maps"
	"net"
	"slices"
	"strconv"
	"time"

	"github.com/darterdb/darter/engine/slot"
)

// Map is one version of the cluster's layout.
type Map struct {
	Cluster string `json:"cluster"`
	// Epoch rises by one with each version.
	Epoch  uint64 `json:"epoch"`
	Policy Policy `json:"policy"`
	// Nodes are in the order in which they joined. One in no group is a spare.
	Nodes  []Node  `json:"nodes"`
	Groups []Group `json:"groups"`
	Moves  []Move  `json:"moves,omitempty"`
	// Voters tells nodes where to look for Raft's leader.
	Voters []string `json:"voters"`
	// Generation rises when Raft starts afresh, after the loss of its majority.
	Generation int `json:"generation,omitempty"`
	// Rebalance asks for moves under a manual policy. It is cleared once slots are even.
	Rebalance bool `json:"rebalance,omitempty"`
	// Hold keeps new moves from starting.
	Hold *Hold `json:"hold,omitempty"`
	// Swap is the exchange of two nodes between groups that is under way, if any.
	Swap *Swap `json:"swap,omitempty"`

	// Failovers counts changes of primary by their reason.
	Failovers    map[Reason]int `json:"failovers,omitempty"`
	MovesDone    int            `json:"moves_done"`
	MovesAborted int            `json:"moves_aborted"`
}

// Policy is the settings that hold for the whole cluster.
type Policy struct {
	// Replicas is how many each group should have.
	Replicas int `json:"replicas"`
	// Groups, unless 0, is the most that there may be.
	Groups int `json:"groups"`
	// Single makes all nodes one group for good, with no rules about slots.
	Single bool `json:"single,omitempty"`
	Mode   Mode `json:"mode"`
	Manual bool `json:"manual_rebalance,omitempty"`
	// Timeout is the silence after which a node counts as down.
	Timeout time.Duration `json:"timeout_ns"`
}

// Contact is what a node says of itself.
type Contact struct {
	ID       string `json:"id"`
	Host     string `json:"host"`
	Port     int    `json:"port"`
	BusPort  int    `json:"bus_port"`
	HTTPPort int    `json:"http_port,omitempty"`
	Zone     string `json:"zone,omitempty"`
	Priority int    `json:"priority"`
	// A node with a port of each kind names the one that Port is not.
	PlainPort int `json:"plain_port,omitempty"`
	TLSPort   int `json:"tls_port,omitempty"`
	Announcement
}

// ClientPort returns the port for a client that uses TLS or does not, or else the only one.
func (c Contact) ClientPort(tls bool) int {
	if tls {
		return cmp.Or(c.TLSPort, c.Port)
	}
	return cmp.Or(c.PlainPort, c.Port)
}

// Address returns where clients reach the node.
func (c Contact) Address() string { return net.JoinHostPort(c.Host, strconv.Itoa(c.Port)) }

// BusAddress returns where other nodes reach it.
func (c Contact) BusAddress() string { return net.JoinHostPort(c.Host, strconv.Itoa(c.BusPort)) }

// Node is a member of the cluster.
type Node struct {
	Contact
	Process
	Troubles Troubles `json:"troubles,omitzero"`
	Down     bool     `json:"down,omitempty"`
	// Draining has it give up its work, and take no more.
	Draining bool `json:"draining,omitempty"`
	// Leaving says that it is shutting down, and waits for others to take its work.
	Leaving bool `json:"leaving,omitempty"`
}

// Swap is two nodes changing places, so that their groups span more zones. The group that
// is spread badly gives up its node first, so the other is never short of one.
type Swap struct {
	// First goes from the group Crowded to the group Other, and then Second goes the other way.
	First   string `json:"first"`
	Second  string `json:"second"`
	Crowded int    `json:"crowded"`
	Other   int    `json:"other"`
}

// Move is slots on their way between two groups. It is valid until the epoch of either group changes.
type Move struct {
	// ID is unique among the moves that From ever makes.
	ID        uint64   `json:"id"`
	From      int      `json:"from"`
	To        int      `json:"to"`
	FromEpoch uint64   `json:"from_epoch"`
	ToEpoch   uint64   `json:"to_epoch"`
	Slots     slot.Set `json:"slots"`
}

// Hold is a task that needs slots to stay put. It lasts no longer than its node's process.
type Hold struct {
	Purpose string `json:"purpose"`
	Node    string `json:"node"`
	Boot    string `json:"boot"`
}

// New returns the map of a cluster of one.
func New(cluster string, policy Policy, founder Contact, process Process) *Map {
	group := NewGroup(1, 1, founder.ID, process.Boot, policy.Mode)
	group.Slots = slot.All()
	nodes := []Node{{Contact: founder, Process: process}}
	return &Map{Cluster: cluster, Epoch: 1, Policy: policy, Nodes: nodes, Groups: []Group{group}, Voters: []string{founder.ID}}
}

// Clone returns a copy that may be changed.
func (m *Map) Clone() *Map {
	c := *m
	c.Nodes, c.Groups, c.Moves = slices.Clone(m.Nodes), slices.Clone(m.Groups), slices.Clone(m.Moves)
	c.Voters, c.Failovers = slices.Clone(m.Voters), maps.Clone(m.Failovers)
	for i := range c.Groups {
		g := &c.Groups[i]
		g.Members, g.Learners, g.Unsettled = slices.Clone(g.Members), slices.Clone(g.Learners), slices.Clone(g.Unsettled)
	}
	return &c
}

func find[T any](list []T, test func(*T) bool) *T {
	for i := range list {
		if test(&list[i]) {
			return &list[i]
		}
	}
	return nil
}

// Node returns the node with an id, or nil. So do the other lookups.
func (m *Map) Node(id string) *Node { return find(m.Nodes, func(n *Node) bool { return n.ID == id }) }

// Group returns the group with an id.
func (m *Map) Group(id int) *Group { return find(m.Groups, func(g *Group) bool { return g.ID == id }) }

// GroupOf returns the group of a node.
func (m *Map) GroupOf(node string) *Group {
	return find(m.Groups, func(g *Group) bool { return g.Has(node) })
}

// Owner returns the group that has a slot.
func (m *Map) Owner(s slot.Slot) *Group {
	return find(m.Groups, func(g *Group) bool { return g.Slots.Has(s) })
}

// MoveFrom returns the move out of a group. There is at most one.
func (m *Map) MoveFrom(group int) *Move {
	return find(m.Moves, func(move *Move) bool { return move.From == group })
}

// GroupSize returns how many nodes a group should have.
func (m *Map) GroupSize() int {
	if m.Policy.Single {
		return len(m.Nodes)
	}
	return 1 + m.Policy.Replicas
}

// FewestMembers returns how many members a group keeps, whatever befalls them. Outside async
// mode that is half of a full group, so that faults cannot wear a quorum down to one node.
func (m *Map) FewestMembers(g *Group) int {
	if g.Mode == Async {
		return 0
	}
	return (min(m.GroupSize(), len(g.Members)+len(g.Learners)) + 1) / 2
}

// Covered reports whether every slot has a primary, or is about to have one again.
func (m *Map) Covered() bool {
	return find(m.Groups, func(g *Group) bool { return g.Lost && g.Slots.Len() > 0 }) == nil
}
