package layout

import (
	"slices"

	"github.com/darterdb/darter/engine/slot"
)

// Mode is a value of replication-mode.
type Mode string

// The modes.
const (
	Async    Mode = "async"
	Majority Mode = "quorum"
	Sync     Mode = "sync"
)

// Reason is why a group gave up its primary.
type Reason string

// The reasons.
const (
	Silent    Reason = "timeout"
	Restarted Reason = "restart"
	Planned   Reason = "planned"
)

// Quorum is the set of nodes whose acknowledgements count, with the primary among them.
type Quorum struct {
	Members []string `json:"members"`
	Mode    Mode     `json:"mode"`
}

// Needed returns how many replicas must have a write before it is answered.
func (q Quorum) Needed() int {
	switch q.Mode {
	case Majority:
		return len(q.Members) / 2
	case Sync:
		return len(q.Members) - 1
	}
	return 0
}

// Group is a primary and its replicas.
type Group struct {
	ID    int      `json:"id"`
	Slots slot.Set `json:"slots"`
	// Epoch is that of the map in which the group last gave up or got a primary.
	Epoch uint64 `json:"epoch"`
	// Primary is empty while the group is fenced: its nodes stop replicating, and
	// say how far they came. Boot names the primary's process, and Start is the
	// offset at which it took over.
	Primary string `json:"primary,omitempty"`
	Boot    string `json:"boot,omitempty"`
	Start   int64  `json:"start"`
	// Former is the last primary of a fenced group. Lost says that none can succeed it yet.
	Former string `json:"former,omitempty"`
	Reason Reason `json:"reason,omitempty"`
	Lost   bool   `json:"lost,omitempty"`
	// Successor is a replica that the primary is to hand over to.
	Successor string `json:"successor,omitempty"`

	Quorum
	// Learners replicate, but do not count.
	Learners []string `json:"learners,omitempty"`
	// Revision counts changes of the quorum. Unsettled holds the earlier quorums that
	// may have acknowledged writes which the present one lacks.
	Revision  uint64   `json:"revision"`
	Unsettled []Quorum `json:"unsettled,omitempty"`

	// Retiring has the group give its slots away, and then break up.
	Retiring bool `json:"retiring,omitempty"`
	// LacksRoom is a node whose maxmemory keeps the group from taking the slots that are due to it.
	LacksRoom string `json:"lacks_room,omitempty"`
}

// NewGroup returns a group of one node, with no slots.
func NewGroup(id int, epoch uint64, primary, boot string, mode Mode) Group {
	return Group{ID: id, Epoch: epoch, Primary: primary, Boot: boot, Quorum: Quorum{[]string{primary}, mode}}
}

// Nodes returns the members, and then the learners.
func (g *Group) Nodes() []string { return slices.Concat(g.Members, g.Learners) }

// Has reports whether a node is a member or a learner.
func (g *Group) Has(node string) bool {
	return slices.Contains(g.Members, node) || slices.Contains(g.Learners, node)
}

// Head returns the primary, or while there is none the last one.
func (g *Group) Head() string {
	if g.Primary != "" {
		return g.Primary
	}
	return g.Former
}

// SetQuorum changes the members or the mode. Members that it leaves out become learners.
func (g *Group) SetQuorum(q Quorum) {
	if q.Mode == g.Mode && slices.Equal(q.Members, g.Members) {
		return
	}
	if !slices.ContainsFunc(g.Unsettled, func(old Quorum) bool { return old.Mode == g.Mode && slices.Equal(old.Members, g.Members) }) {
		g.Unsettled = append(g.Unsettled, g.Quorum)
	}
	g.Learners = slices.DeleteFunc(g.Nodes(), func(id string) bool { return slices.Contains(q.Members, id) })
	g.Quorum = q
	g.Revision++
}
