package proxy

import (
	"bytes"
	"slices"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/slot"
)

// part is a command or a transaction for one node.
type part struct {
	commands     []executor.Invocation
	exec, writes bool

	// It is for the owner of a slot, or of some keys of a spread; or for a group; or for a node.
	slot   slot.Slot
	keyed  bool
	spread *spread
	keys   []int
	group  int
	node   string

	// refusedBy is the last node that said it was not the owner.
	refusedBy string
	// These are the link's until its call is done. A part that was sent may have run.
	sent  bool
	reply []byte
}

// everyGroup reports whether a test holds for each group that the part is for. The test may be given a nil group.
func (p *part) everyGroup(m *layout.Map, test func(*layout.Group) bool) bool {
	switch {
	case p.spread != nil:
		return !slices.ContainsFunc(p.keys, func(key int) bool { return !test(m.Owner(p.spread.slots[key])) })
	case p.group != 0:
		return test(m.Group(p.group))
	}
	return test(m.Owner(p.slot))
}

// waits reports whether only a later map can say where the part is to go.
func (p *part) waits(m *layout.Map) bool {
	if p.node != "" {
		return false
	}
	return !p.everyGroup(m, func(g *layout.Group) bool { return g == nil || g.Primary != "" || g.Lost }) ||
		p.refusedBy != "" && p.everyGroup(m, func(g *layout.Group) bool { return g != nil && g.Primary == p.refusedBy })
}

// destination returns the node for a part that has one owner, or "".
func (p *part) destination(m *layout.Map) (node string) {
	if p.node != "" {
		return p.node
	}
	g := m.Group(p.group)
	if p.group == 0 {
		g = m.Owner(p.slot)
	}
	if g == nil || g.Primary == p.refusedBy {
		return ""
	}
	return g.Primary
}

// redirected reports whether the reply says that the node is not the owner. A script can
// say so too, which is why the part goes again only once the map agrees.
func (p *part) redirected() bool {
	return isError(p.reply) && (bytes.HasPrefix(p.reply, []byte("-MOVED ")) || !p.keyed && bytes.Contains(p.reply, []byte("READONLY You can't")))
}

// settle gives the part its last reply.
func (p *part) settle(reply []byte) {
	p.reply = reply
	if p.spread != nil {
		p.spread.add(p.keys, reply)
	}
}
