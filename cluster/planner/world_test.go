package planner

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

const (
	step    = 250 * time.Millisecond
	timeout = 4 * step
)

// node is a model of a server. Its writes are the epochs that it took them in.
type node struct {
	layout.Report
	view   *layout.Map
	group  *layout.Group // in view
	writes []uint64
	// A node that is away runs nothing. One that is cut off serves, but does not reach the leader.
	awayUntil, cutUntil, leaseUntil time.Duration
	linked                          bool
	settleAt                        int
}

// world runs the real planner over model nodes, whose messages are late or lost.
type world struct {
	*rand.Rand
	t          *testing.T
	now, term  time.Duration
	current    *layout.Map
	planner    Planner
	seen       map[string]Sighting
	nodes      []*node
	byID       map[string]*node
	acked      map[int][]uint64 // by group
	lost, left int              // failovers that lost writes; slots that changed their owner
}

func newWorld(t *testing.T, random *rand.Rand, policy layout.Policy, founderZone string) *world {
	w := &world{Rand: random, t: t, seen: map[string]Sighting{}, byID: map[string]*node{}, acked: map[int][]uint64{}}
	policy.Timeout = timeout
	founder := w.add(founderZone)
	w.current = layout.New("c", policy, founder.Contact, founder.Boot)
	return w
}

func (w *world) add(zone string) *node {
	n := &node{}
	n.Contact = layout.Contact{ID: fmt.Sprintf("n%04d", len(w.nodes)), Host: "h", BusPort: len(w.nodes), Zone: zone, Priority: 100}
	n.Boot = fmt.Sprint(w.Uint64())
	w.nodes, w.byID[n.ID] = append(w.nodes, n), n
	return n
}

func (w *world) restartEmpty(n *node, away time.Duration) {
	*n = node{Report: layout.Report{Contact: n.Contact, Cluster: n.Cluster, Process: layout.Process{Boot: fmt.Sprint(w.Uint64())}}, awayUntil: w.now + away}
}

func (w *world) electLeader() { w.planner, w.seen, w.term = Planner{}, map[string]Sighting{}, w.now }

func (w *world) runs(n *node) bool { return n != nil && w.now >= n.awayUntil }

func (n *node) isPrimary() bool {
	return n.group != nil && n.group.Primary == n.ID && n.group.Boot == n.Boot
}

func (w *world) tick() {
	w.now += step
	var served slot.Set
	for _, n := range w.nodes {
		if w.runs(n) && n.isPrimary() {
			w.lead(n, &served)
		}
	}
	for _, n := range w.nodes {
		if w.runs(n) && w.now >= n.cutUntil && w.IntN(50) > 0 {
			w.report(n)
		}
	}
	for _, n := range w.nodes {
		s := w.seen[n.ID]
		s.Gone = !w.runs(n)
		w.seen[n.ID] = s
	}
	if next := w.planner.Next(w.current, w.seen, w.now-w.term); next != nil {
		var owned slot.Set
		total := 0
		for i := range next.Groups {
			g := &next.Groups[i]
			owned.AddAll(&g.Slots)
			total += g.Slots.Len()
			gained := g.Slots
			if old := w.current.Group(g.ID); old != nil {
				gained.RemoveAll(&old.Slots)
			}
			w.left += gained.Len()
		}
		require.True(w.t, total == slot.Count && owned.Len() == total, "each slot has one owner")
		w.current = next
	}
}

func (w *world) report(n *node) {
	report := n.Report
	report.Offset = int64(len(n.writes))
	s := w.seen[n.ID]
	s.Report, s.Heard = &report, w.now-w.term
	if n.view != w.current {
		w.learn(n)
	}
	if n.isPrimary() {
		s.Leased, n.leaseUntil = s.Heard, w.now+timeout*9/10
	}
	w.seen[n.ID] = s
}

func (w *world) learn(n *node) {
	old, g := n.group, w.current.GroupOf(n.ID)
	n.view, n.group, n.Seen, n.Spare = w.current, g, w.current.Epoch, g == nil
	if w.current.Node(n.ID) != nil {
		n.Cluster = w.current.Cluster
	}
	if g == nil || old == nil || old.ID != g.ID {
		n.writes, n.DataEpoch = nil, 0
	}
	if g == nil {
		return
	}
	if old == nil || old.Epoch != g.Epoch {
		n.linked, n.InSync, n.HandedOver, n.Settled = false, nil, "", 0
		if n.isPrimary() {
			n.DataEpoch = g.Epoch
			if acked := w.acked[g.ID]; g.Epoch > 1 && g.Slots.Len() > 0 && !slices.Equal(acked, n.writes[:min(len(acked), len(n.writes))]) {
				w.lost++
			}
			w.acked[g.ID] = nil
		}
	}
	if old == nil || old.Epoch != g.Epoch || old.Revision != g.Revision {
		n.settleAt = len(n.writes)
	}
}

// lead takes a write, replicates, and acknowledges what the quorum has.
func (w *world) lead(p *node, served *slot.Set) {
	g, leased := p.group, w.now < p.leaseUntil
	if leased && g.Successor == "" {
		p.writes = append(p.writes, g.Epoch)
	}
	p.InSync, p.HandedOver = nil, ""
	offsets := []int{len(p.writes)}
	for _, id := range g.Nodes() {
		r := w.byID[id]
		if id == p.ID || !w.runs(r) || r.group == nil || r.group.Epoch != g.Epoch || r.group.ID != g.ID {
			continue
		}
		if !r.linked && (r.DataEpoch == 0 || !slices.Equal(r.writes, p.writes[:min(len(r.writes), len(p.writes))])) {
			r.writes, r.DataEpoch = nil, 0
		}
		r.linked = true
		r.writes = append(r.writes, p.writes[len(r.writes):max(len(r.writes), len(p.writes)-w.IntN(3))]...)
		if int64(len(r.writes)) >= g.Start {
			r.DataEpoch, p.InSync = g.Epoch, append(p.InSync, id)
		}
		if slices.Contains(g.Members, id) && r.DataEpoch == g.Epoch {
			offsets = append(offsets, len(r.writes))
		}
		if id == g.Successor && len(r.writes) == len(p.writes) {
			p.HandedOver = id
		}
	}
	slices.SortFunc(offsets, func(a, b int) int { return b - a })
	if needed := g.Needed(); needed < len(offsets) {
		if offsets[needed] >= p.settleAt {
			p.Settled = g.Revision
		}
		if leased && offsets[needed] > len(w.acked[g.ID]) {
			w.acked[g.ID] = slices.Clone(p.writes[:offsets[needed]])
		}
	}

	mine := g.Slots
	if move := p.view.MoveFrom(g.ID); move != nil && (p.Moved == move.ID || w.IntN(2) == 0) {
		p.Moved = move.ID
		mine.RemoveAll(&move.Slots)
	}
	if leased {
		before := served.Len()
		served.AddAll(&mine)
		require.Equal(w.t, before+mine.Len(), served.Len(), "two primaries serve a slot")
	}
}

func (w *world) isHealthy(g *layout.Group) bool {
	return g.Primary != "" && len(g.Members) == 1+w.current.Policy.Replicas && len(g.Learners)+len(g.Unsettled) == 0 &&
		!slices.ContainsFunc(g.Members, func(id string) bool { return !w.runs(w.byID[id]) || w.byID[id].DataEpoch != g.Epoch })
}

// settle runs until the map has stood still for a while, and requires even shares.
func (w *world) settle() {
	for still, ticks := 0, 0; still < 8*deadAfter; ticks++ {
		require.Less(w.t, ticks, 3000, "the map keeps changing")
		before := w.current
		if w.tick(); w.current == before {
			still++
		} else {
			still = 0
		}
	}
	for i := range w.current.Groups {
		g := &w.current.Groups[i]
		require.InDelta(w.t, float64(slot.Count)/float64(len(w.current.Groups)), g.Slots.Len(), 0.999, "%+v", g.Quorum)
	}
}
