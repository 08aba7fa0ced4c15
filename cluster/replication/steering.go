package replication

import (
	"context"
	"maps"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

const errSteered = resp.Error("ERR REPLICAOF not allowed in cluster mode.")

// steering is set on a server whose cluster decides its role and its group.
type steering struct {
	node *Node
	// self names the node and boot this process of it. Boots rises by one with each process.
	self, boot string
	boots      int64
	needed     atomic.Int64
	// These are under Node.mu. A replica must name the same term as its primary, so it never
	// follows, or counts for, a server other than the one that its map names.
	term    string
	members []string
	starts  map[string]string
	stored  Stored
	tracker tracker
	// caughtUp says that this process has had all that an earlier one may have acknowledged.
	caughtUp bool
}

// SetStarts names the registered process (boot) of each node of the group. Any other process
// of such a node loses its link and is refused. Nil means that any counts.
func (n *Node) SetStarts(bootByNode map[string]string) {
	n.mu.Lock()
	defer n.unlock()
	n.steering.starts = maps.Clone(bootByNode)
	for _, r := range n.replicas {
		if !n.isRegistered(&r.greeting) {
			r.drop("another process of its node is the registered one")
		}
	}
	n.applyRefusals(time.Now())
}

// isRegistered reports whether a replica is its node's registered process. An older release names no process, and passes.
func (n *Node) isRegistered(g *greeting) bool {
	if n.steering == nil || g.boot == "" {
		return true
	}
	registered := n.steering.starts[g.nodeID]
	return registered == "" || registered == g.boot
}

// Steer hands the server's role to the caller. Call it before the keys are loaded; the
// server then starts out fenced. Boot names this process, without spaces, and boots rises by
// one with each of the node's processes.
func (n *Node) Steer(self, boot string, boots int64) {
	// The engine is already ticking.
	n.mu.Lock()
	n.steering = &steering{node: n, self: self, boot: boot, boots: boots}
	n.unlock()
	n.inCluster.Store(true)
	n.data.Replication.Stamp = n.steering.stamp
	n.data.Replication.Replaced = n.steering.replaced
}

// ModeSetting returns replication-mode, which a cluster keeps in its map.
func (n *Node) ModeSetting() *config.String { return n.mode }

// Priority returns replica-priority.
func (n *Node) Priority() int { return int(n.priority.Get()) }

// Following reports whether the replicaof setting names a primary.
func (n *Node) Following() bool { return n.isReplica() }

// needed returns how many replicas must have a write before it is answered.
func (n *Node) needed() int {
	if n.steering != nil {
		return int(n.steering.needed.Load())
	}
	return n.settings.needed()
}

func (n *Node) isMember(r *replica) bool {
	return n.steering == nil || slices.Contains(n.steering.members, r.nodeID)
}

// Upstream is a primary that a cluster has chosen.
type Upstream struct {
	// Host and Port are where clients reach it.
	Host string
	Port int
	Term Term
	// Dial connects to it. If it is nil the server is fenced: it follows no one.
	Dial func(ctx context.Context) (net.Conn, error)
}

// Follow makes the server a replica. It returns when no more of any earlier stream can arrive.
func (n *Node) Follow(to Upstream) {
	n.changing.Lock()
	defer n.changing.Unlock()
	n.mu.Lock()
	n.steering.term = ""
	stopped := n.stopped
	n.unlock()
	if stopped {
		return
	}
	if to.Dial == nil {
		to.Dial = func(ctx context.Context) (net.Conn, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
	}
	n.follow(upstream{address{to.Host, int64(to.Port)}, to.Term, to.Dial}, nil)
	n.mu.Lock()
	defer n.unlock()
	n.replicas.dropAll("this server is not their primary")
}

// Lead makes the server the primary for a term. Its replies wait until the quorum has
// all that it starts with. AtStart runs at the position where it becomes one.
func (n *Node) Lead(term Term, atStart func(c *engine.Exclusive)) {
	n.changing.Lock()
	defer n.changing.Unlock()
	n.mu.Lock()
	stopped := n.stopped
	n.unlock()
	if stopped {
		return
	}
	n.stopLink()
	n.mu.Lock()
	if n.end < term.Start {
		// No offset of a term may come before its start.
		n.startHistory(newID(), term.Start, false)
	}
	n.unlock()
	n.promote(func(c *engine.Exclusive) {
		n.track(c, func(t *tracker) { t.enter(term, n.end, true) })
		if n.needed() > 0 {
			// The old primary may have been voted out, so its copy counts for nothing.
			n.quorum.inherit(c)
		}
		atStart(c)
	})
	n.mu.Lock()
	defer n.unlock()
	n.steering.term = term.name()
	n.steering.caughtUp = true
}

// SetQuorum says whose acknowledgements count, and how many a write needs. It returns
// an offset that all the writes under the old quorum come before.
func (n *Node) SetQuorum(members []string, needed int) int64 {
	n.mu.Lock()
	n.steering.members = members
	n.steering.needed.Store(int64(needed))
	n.unlock()
	n.quorum.applyMode()
	return n.Offset()
}

// Offset returns where the stream ends, once it has all effects so far.
func (n *Node) Offset() int64 {
	n.flush()
	n.mu.Lock()
	defer n.unlock()
	return n.applied
}

// Forget drops the stream, for a server whose keys are no longer its result. The offset
// stays, since the map says at which one a primary took over.
func (n *Node) Forget() {
	n.losePosition()
	n.dropStream()
}

func (n *Node) dropStream() {
	n.mu.Lock()
	defer n.unlock()
	n.startHistory(newID(), n.end, false)
}

// Status is how far a server and its replicas have come.
type Status struct {
	// Generation changes whenever the keys stop being the result of the same stream.
	Generation int
	// Active says that they are the result of one. Synced says that it is the present upstream's,
	// and that the keys have all that an earlier process of this node may have acknowledged.
	Active, Synced bool
	// Offset is what has been applied; End, on a primary, counts pings too.
	Offset, End int64
	// Replicas has those of the cluster's nodes that are online, by their id.
	Replicas map[string]Progress
	// Confirmed is the offset that the quorum has.
	Confirmed int64
}

// Progress is how far one replica has come.
type Progress struct {
	Acked int64
	Lag   time.Duration
}

// Status describes the stream.
func (n *Node) Status() Status {
	n.mu.Lock()
	defer n.unlock()
	status := Status{
		Generation: n.generation, Active: n.active, Synced: n.active && n.link != nil && n.link.synced,
		Offset: n.applied, End: n.end, Replicas: map[string]Progress{}, Confirmed: -1,
	}
	if n.needed() == 0 {
		status.Confirmed = n.end
	}
	now := time.Now()
	for _, r := range n.replicas.online() {
		if r.nodeID != "" {
			status.Replicas[r.nodeID] = Progress{r.acked, r.lag(now)}
		}
		if n.quorum.membersAt(r.safe) >= n.needed() {
			status.Confirmed = max(status.Confirmed, r.safe)
		}
	}
	return status
}
