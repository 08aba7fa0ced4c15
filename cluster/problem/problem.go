// Package problem derives the list of what is wrong with a cluster. It does no I/O and
// reads no clock. The status command, /health, the metrics and the console all show this list.
package problem

import (
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/cluster/layout"
)

// Kind names a sort of problem. Programs and alert rules match on these, so they never change.
type Kind string

// The kinds.
const (
	NotJoined        Kind = "not_joined"
	LostMajority     Kind = "lost_majority"
	LostSlots        Kind = "lost_slots"
	NoQuorum         Kind = "no_quorum"
	FailingDisk      Kind = "failing_disk"
	Duplicate        Kind = "duplicate"
	FragileMajority  Kind = "fragile_majority"
	ShortOfCopies    Kind = "short_of_copies"
	CrowdedZone      Kind = "crowded_zone"
	OverruledSetting Kind = "overruled_setting"
	BlockedMove      Kind = "blocked_move"
)

// Severity says how soon a problem needs an operator.
type Severity string

const (
	// Critical means that commands are refused now, or that data is in danger.
	Critical Severity = "critical"
	// Warning means that the cluster serves, but is less safe than its operator may think.
	Warning Severity = "warning"
)

// Severity returns the severity that all problems of the kind share.
func (k Kind) Severity() Severity {
	if slices.Contains([]Kind{FragileMajority, ShortOfCopies, CrowdedZone, OverruledSetting, BlockedMove}, k) {
		return Warning
	}
	return Critical
}

// Problem is one thing that is wrong. Message and Remedy are whole sentences for an operator.
type Problem struct {
	Kind            Kind
	Message, Remedy string
}

// View is what one node knows.
type View struct {
	// Map is the latest that the node has, or nil.
	Map  *layout.Map
	Self layout.Contact
	// HasMajority says that Raft's leader answers the node. Otherwise Map may be out of date.
	HasMajority bool
	// Troubles are the node's own, which may not have reached the map.
	Troubles layout.Troubles
}

// List returns the problems, with the critical ones first. The same view always gives the same list.
func List(v View) []Problem {
	if v.Map == nil || v.Map.Node(v.Self.ID) == nil {
		notJoined := Problem{NotJoined, fmt.Sprintf("Node %s has yet to join its cluster, or was forgotten by it.", v.Self.Address()),
			"Its server log says why. Check cluster-join and cluster-secret; a forgotten node joins again only with an empty dir."}
		return append([]Problem{notJoined}, troubles([]layout.Node{{Contact: v.Self, Troubles: v.Troubles}})...)
	}
	c := newCluster(v)
	list := slices.Concat(c.majority(v), c.groups(), troubles(c.Nodes), c.zones(), c.blockedMoves())
	rank := map[Severity]int{Critical: 0, Warning: 1}
	slices.SortStableFunc(list, func(a, b Problem) int { return rank[a.Kind.Severity()] - rank[b.Kind.Severity()] })
	return list
}

// cluster is a map, corrected by what the node knows of itself.
type cluster struct {
	layout.Map
	byID map[string]*layout.Node
	// size counts the nodes that are not draining, whether they are up or down.
	size int
}

func newCluster(v View) *cluster {
	c := &cluster{Map: *v.Map, byID: map[string]*layout.Node{}}
	c.Nodes = slices.Clone(c.Nodes)
	for i := range c.Nodes {
		n := &c.Nodes[i]
		c.byID[n.ID] = n
		if n.ID == v.Self.ID {
			n.Troubles, n.Down = v.Troubles, false
		}
		if !n.Draining {
			c.size++
		}
	}
	return c
}

// isSmall reports whether the cluster has too few nodes to survive the loss of any one,
// however they are arranged. Its operator has chosen that, so it is no problem.
func (c *cluster) isSmall() bool { return c.size < 3 }

func (c *cluster) isUp(id string) bool { return c.byID[id] != nil && !c.byID[id].Down }

func (c *cluster) isDown(id string) bool { return !c.isUp(id) }

// name lists some nodes by their addresses.
func (c *cluster) name(ids []string) string {
	var names []string
	for _, id := range ids {
		if n := c.byID[id]; n != nil {
			names = append(names, n.Address())
		} else {
			names = append(names, fmt.Sprintf("%.8s (forgotten)", id))
		}
	}
	return join(names)
}

// join lists the first few of some names, so that a message stays short in a cluster of any size.
func join(names []string) string {
	const most = 5
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

func filter(ids []string, keep func(id string) bool) []string {
	return slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return !keep(id) })
}
