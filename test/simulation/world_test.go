package simulation

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/cluster/role"
	"github.com/darterdb/darter/engine/slot"
)

const (
	step    = 250 * time.Millisecond
	timeout = 4 * step
	// restTicks is longer than the planner waits for anything.
	restTicks = 40
)

// world is a cluster whose messages are late or lost.
type world struct {
	*rand.Rand
	t   *testing.T
	now time.Duration
	// durable gives every node an AOF that it syncs before it acknowledges.
	durable bool

	processes []*process
	byID      map[string][]*process
	names     int
	backups   map[string]folder

	// These are Raft's. There is no leader while it is nil.
	current   *layout.Map
	voters    []string
	leader    *process
	electedAt time.Duration
	planner   planner.Planner
	seen      planner.Observations

	writes     uint64
	acked      map[int][]write // by group
	lost, left int             // failovers that lost writes; slots that changed their owner
	refused    int             // starts
}

func newWorld(t *testing.T, random *rand.Rand, policy layout.Policy, founderZone string) *world {
	w := &world{Rand: random, t: t, byID: map[string][]*process{}, acked: map[int][]write{}, backups: map[string]folder{}}
	policy.Timeout = timeout
	founder := w.add(founderZone)
	w.current = layout.New("c", policy, founder.Contact, founder.Process)
	w.voters = slices.Clone(w.current.Voters)
	return w
}

func (w *world) number() int {
	w.names++
	return w.names
}

func (w *world) newFolder() *folder {
	return &folder{id: fmt.Sprintf("n%05d", w.number()), lock: fmt.Sprint(w.number())}
}

func (w *world) add(zone string) *process {
	return w.start(w.newFolder(), layout.Contact{Host: "h", BusPort: w.number(), Zone: zone, Priority: 100}, 0)
}

// start runs a process on a folder, after a while.
func (w *world) start(f *folder, at layout.Contact, after time.Duration) *process {
	f.boots++
	at.ID = f.id
	p := &process{Contact: at, folder: f, keys: f.keys, pausedUntil: w.now + after, resumable: w.IntN(2) == 0}
	p.Process = layout.Process{Boot: fmt.Sprintf("%06d-%d", f.boots, w.number()), Lock: f.lock, Protocol: layout.Protocol}
	p.state = role.New(p.ID, p.Boot, len(f.keys.writes) > 0)
	w.processes, w.byID[p.ID] = append(w.processes, p), append(w.byID[p.ID], p)
	return p
}

func (w *world) end(p *process) {
	p.ended = true
	isEnded := func(other *process) bool { return other.ended }
	w.processes = slices.DeleteFunc(slices.Clone(w.processes), isEnded)
	w.byID[p.ID] = slices.DeleteFunc(slices.Clone(w.byID[p.ID]), isEnded)
}

func (w *world) runs(p *process) bool { return p != nil && !p.ended && w.now >= p.pausedUntil }

func (w *world) reachable(p *process) bool { return w.runs(p) && w.now >= p.cutUntil }

// node returns the process that the map has for a node, or nil.
func (w *world) node(id string) *process {
	for _, p := range w.byID[id] {
		if n := w.current.Node(id); n != nil && n.Boot == p.Boot {
			return p
		}
	}
	return nil
}

func (w *world) tick() {
	w.now += step
	var served slot.Set
	for _, p := range w.processes {
		if w.runs(p) && p.primary != nil {
			w.lead(p)
			w.serve(p, &served)
		}
	}
	w.elect()
	for _, p := range w.processes {
		if w.runs(p) {
			w.act(p)
		}
		if w.leader != nil && w.reachable(p) && w.IntN(50) > 0 {
			w.report(p)
		}
	}
	if w.leader != nil {
		w.plan()
	}
}

// serve checks a primary's slots against the others', and does its part in a move.
func (w *world) serve(p *process, served *slot.Set) {
	var moving slot.Set
	if move := p.state.Map.MoveFrom(p.state.Group.ID); move != nil && (p.moved == move.ID || w.IntN(2) == 0) {
		p.moved, moving = move.ID, move.Slots
	}
	mine, before := p.state.Slots(w.now < p.touchUntil, w.now < p.leaseUntil, &moving).Served, served.Len()
	served.AddAll(&mine)
	require.Equal(w.t, before+mine.Len(), served.Len(), "two primaries serve a slot")
}

// checkSuccessor counts it as a loss if a new primary lacks an acknowledged write.
func (w *world) checkSuccessor(p *process, g *layout.Group) {
	if latest := w.current.Group(g.ID); latest != nil && latest.Epoch == g.Epoch && !startsWith(p.keys.writes, w.acked[g.ID]) {
		w.lost++
		w.acked[g.ID] = nil
	}
}

// elect stands in for Raft: there is a leader while most voters can reach each other, and can write.
func (w *world) elect() {
	var able []*process
	for _, id := range w.voters {
		if i := slices.IndexFunc(w.byID[id], w.reachable); i >= 0 && w.now >= w.byID[id][i].fullUntil {
			able = append(able, w.byID[id][i])
		}
	}
	switch {
	case 2*len(able) <= len(w.voters):
		w.leader = nil
	case w.leader == nil:
		// A slow disk draws an election out.
		if candidate := able[w.IntN(len(able))]; w.now >= candidate.slowUntil || w.IntN(4) == 0 {
			w.install(candidate)
		}
	case !slices.Contains(able, w.leader):
		w.leader = nil
	}
}

func (w *world) install(leader *process) {
	w.leader, w.electedAt, w.planner, w.seen = leader, w.now, planner.Planner{}, planner.Observations{}
}

func (w *world) report(p *process) {
	p.serial++
	report := p.state.Report()
	report.Contact, report.Process, report.Serial = p.Contact, p.Process, p.serial
	report.Cluster, report.Leaving, report.Moved = p.folder.cluster, p.leaving, p.moved
	report.Registered = p.registered
	if w.now < p.fullUntil {
		report.Troubles.Disk = "full"
	}
	answer := w.seen.Hear(w.current, &report, w.now-w.electedAt)
	p.known = w.current
	n := w.current.Node(p.ID)
	p.registered = p.registered || n != nil && n.Boot == p.Boot
	if answer.Standing == planner.Refused {
		w.refused++
		w.end(p)
		return
	}
	if answer.Standing != planner.Registered {
		return
	}
	if n != nil {
		p.folder.cluster = w.current.Cluster
	}
	p.touchUntil = w.now + timeout*9/10
	if answer.Leased {
		p.leaseUntil = p.touchUntil
	}
	w.act(p)
}

func (w *world) plan() {
	now := w.now - w.electedAt
	for _, n := range w.current.Nodes {
		s := w.seen[n.ID]
		s.Gone, s.Unreached = !slices.ContainsFunc(w.byID[n.ID], w.runs), false
		w.seen[n.ID] = s
	}
	next := w.planner.Next(w.current, w.seen, now)
	if next == nil && !slices.Equal(w.voters, w.current.Voters) {
		next = w.current.Clone()
		next.Epoch++
	}
	if next != nil {
		next.Voters = slices.Clone(w.voters)
		w.commit(next)
		return
	}
	switch change := planner.Voters(w.current, w.voters, w.leader.ID, w.seen, now); {
	case change.Add != "":
		w.voters = append(w.voters, change.Add)
		require.LessOrEqual(w.t, len(w.voters), 6)
	case change.Remove != "":
		w.voters = slices.DeleteFunc(w.voters, func(id string) bool { return id == change.Remove })
	case change.Lead != "" && w.reachable(w.node(change.Lead)):
		w.install(w.node(change.Lead))
	}
}

func (w *world) commit(next *layout.Map) {
	var owned slot.Set
	total := 0
	for i := range next.Groups {
		g := &next.Groups[i]
		owned.AddAll(&g.Slots)
		total += g.Slots.Len()
		gained := g.Slots
		if old := w.current.Group(g.ID); old != nil {
			gained.RemoveAll(&old.Slots)
		} else {
			w.acked[g.ID] = nil
		}
		w.left += gained.Len()
	}
	require.True(w.t, total == slot.Count && owned.Len() == total, "each slot has one owner")
	w.current = next
}

// order commits an operator's change, unless the map refuses it.
func (w *world) order(change func(next *layout.Map) error) error {
	next := w.current.Clone()
	next.Epoch++
	err := change(next)
	if err == nil {
		w.commit(next)
	}
	return err
}

// isHealthy reports whether a group is full, and each of its members has the keys and has no twin.
func (w *world) isHealthy(g *layout.Group) bool {
	return g.Primary != "" && len(g.Members) == 1+w.current.Policy.Replicas && len(g.Learners)+len(g.Unsettled) == 0 &&
		!slices.ContainsFunc(g.Members, func(id string) bool {
			p := w.node(id)
			return !w.runs(p) || len(w.byID[id]) > 1 || p.state.Report().DataEpoch != g.Epoch || w.durable && p.folder.keys.epoch != g.Epoch
		})
}

func (w *world) run(ticks int) {
	for range ticks {
		w.tick()
	}
}

// settle runs until the map has stood still for a while, and requires even shares.
func (w *world) settle() {
	for still, ticks := 0, 0; still < restTicks; ticks++ {
		require.Less(w.t, ticks, 3000, "the map keeps changing")
		before := w.current
		w.tick()
		if w.current == before {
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

// requireServing requires that every group acknowledges a write within a timeout.
func (w *world) requireServing() {
	before := map[int]int{}
	for id, writes := range w.acked {
		before[id] = len(writes)
	}
	w.run(int(2 * timeout / step))
	for _, g := range w.current.Groups {
		require.Greater(w.t, len(w.acked[g.ID]), before[g.ID], "group %d: %+v", g.ID, g.Quorum)
	}
}
