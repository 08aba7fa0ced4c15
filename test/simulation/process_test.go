package simulation

import (
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/role"
)

// write is one of a group's. A stream's offset counts them.
type write struct{ id, epoch uint64 }

// copyOfKeys is some writes, with the group and the epoch that they have reached.
type copyOfKeys struct {
	writes []write
	group  int
	epoch  uint64
}

// folder is a node's dir.
type folder struct {
	id, lock, cluster string
	boots             int
	keys              copyOfKeys
}

// process is a model of a server. It does what package role says, and decides nothing.
type process struct {
	layout.Contact
	layout.Process
	folder *folder
	state  role.State
	known  *layout.Map
	serial uint64

	keys       copyOfKeys
	generation int
	// resumable says that the keys are the result of a stream, which a primary may continue.
	resumable bool
	link      *link
	primary   *primary
	moved     uint64

	registered, leaving, ended bool
	touchUntil, leaseUntil     time.Duration
	// A process that is paused runs nothing. One that is cut off does not reach the leader,
	// and one that is deaf does not reach its primary.
	pausedUntil, cutUntil, deafUntil time.Duration
	slowUntil, fullUntil             time.Duration
}

// link is a replica's to the primary of a term.
type link struct {
	term               *layout.Group
	connected, stopped bool
	// syncedAt is how far the primary was when it took the link.
	syncedAt int
}

type primary struct {
	term      *layout.Group
	quorum    role.SetQuorum
	frozen    bool
	replicas  map[string]role.Progress
	confirmed int64
}

func (p *process) offset() int64 { return int64(len(p.keys.writes)) }

func (p *process) observe(now time.Duration) role.Input {
	stream := role.Stream{Generation: p.generation, Offset: p.offset(), End: p.offset()}
	if l := p.link; l != nil {
		stream.Synced = l.connected && len(p.keys.writes) >= l.syncedAt
	}
	if p.primary != nil {
		stream.Replicas, stream.Confirmed = p.primary.replicas, p.primary.confirmed
	}
	contents := role.Contents{Keys: p.offset(), Group: p.keys.group, Epoch: p.keys.epoch}
	return role.Input{Map: p.known, InTouch: now < p.touchUntil, Stream: stream, Contents: contents}
}

// act steps the role until it asks for nothing more.
func (w *world) act(p *process) {
	for {
		var action role.Action
		p.state, action = role.Step(p.state, p.observe(w.now))
		switch action := action.(type) {
		case nil:
			return
		case role.StopFollowing:
			if p.link != nil {
				p.link.stopped = true
			}
		case role.Fence:
			p.link, p.primary, p.moved = nil, nil, 0
		case role.Follow:
			p.link = &link{term: action.Group}
		case role.Lead:
			p.primary = &primary{term: action.Group, quorum: role.SetQuorum(action), confirmed: -1}
			p.keys.group, p.keys.epoch, p.resumable = action.Group.ID, action.Group.Epoch, true
			w.checkSuccessor(p, action.Group)
		case role.SetQuorum:
			p.primary.quorum, p.primary.confirmed = action, -1
		case role.Freeze:
			p.primary.frozen = true
		case role.Thaw:
			p.primary.frozen = false
		case role.DropKeys:
			p.keys, p.folder.keys = copyOfKeys{}, copyOfKeys{}
		case role.DropStream:
			p.keys, p.resumable = copyOfKeys{}, false
			p.generation++
		}
	}
}

func startsWith(writes, start []write) bool {
	return len(start) <= len(writes) && slices.Equal(writes[:len(start)], start)
}

// sync writes a process's keys to its disk, if that is willing. It returns how many
// writes the process may acknowledge, as under appendfsync always.
func (w *world) sync(p *process) int64 {
	if !w.durable {
		return p.offset()
	}
	stored := &p.folder.keys
	if w.now >= p.fullUntil && (w.now >= p.slowUntil || w.IntN(3) == 0) {
		*stored = p.keys
		stored.writes = slices.Clip(stored.writes)
	}
	if !startsWith(p.keys.writes, stored.writes) {
		return -1
	}
	return int64(len(stored.writes))
}

// replicate gives a replica most of what its primary has, and reports whether they are linked.
func (w *world) replicate(from, to *process) bool {
	l, term := to.link, from.primary.term
	if l == nil || l.stopped || l.term.ID != term.ID || l.term.Epoch != term.Epoch || !w.runs(to) || w.now < to.deafUntil {
		return false
	}
	if starts := from.primary.quorum.Starts; starts != nil && starts[to.ID] != to.Boot {
		return false
	}
	all := from.keys.writes
	if !l.connected {
		l.connected, l.syncedAt = true, len(all)
		if !to.resumable || !startsWith(all, to.keys.writes) {
			to.keys, to.resumable = copyOfKeys{writes: all}, true
			to.generation++
		}
	}
	reached := max(len(to.keys.writes), len(all)-w.IntN(3))
	to.keys.writes = all[:reached:reached]
	if to.offset() >= term.Start {
		to.keys.group, to.keys.epoch = term.ID, term.Epoch
	}
	return true
}

// lead takes a write, replicates, and acknowledges what the quorum has.
func (w *world) lead(p *process) {
	g, leased := p.primary.quorum.Group, w.now < p.leaseUntil
	if leased && !p.primary.frozen && w.now >= p.fullUntil {
		w.writes++
		p.keys.writes = append(p.keys.writes, write{w.writes, g.Epoch})
	}
	replicas, stored := map[string]role.Progress{}, map[string]int64{}
	for _, id := range g.Nodes() {
		for _, replica := range w.byID[id] {
			if replica != p && w.replicate(p, replica) {
				// Of two processes of one node, the one that is further counts.
				replicas[id] = role.Progress{Acked: max(replicas[id].Acked, replica.offset())}
				stored[id] = max(stored[id], w.sync(replica))
			}
		}
	}
	offsets := []int64{p.offset()}
	for id, offset := range stored {
		if slices.Contains(g.Members, id) {
			offsets = append(offsets, offset)
		}
	}
	slices.Sort(offsets)
	slices.Reverse(offsets)
	p.primary.replicas, p.primary.confirmed = replicas, -1
	if g.Needed() < len(offsets) {
		p.primary.confirmed = offsets[g.Needed()]
	}
	if answered := min(p.primary.confirmed, w.sync(p)); leased && answered > int64(len(w.acked[g.ID])) {
		w.acked[g.ID] = p.keys.writes[:answered:answered]
	}
}
