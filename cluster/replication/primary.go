package replication

import (
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/rounds"
)

var (
	multiCommand  = []byte("*1\r\n$5\r\nMULTI\r\n")
	execCommand   = []byte("*1\r\n$4\r\nEXEC\r\n")
	pingCommand   = []byte("*1\r\n$4\r\nPING\r\n")
	getAckCommand = []byte("*3\r\n$8\r\nREPLCONF\r\n$6\r\nGETACK\r\n$1\r\n*\r\n")
)

// source is the state of a primary's stream as one of the engine's logs.
type source struct {
	attached, gating bool
	// frozen counts those who need the stream to stand still.
	frozen     int
	appendedTo order.Position
	unasked    bool // there are rounds since the last GETACK
	pingedAt   time.Time
	usedAt     time.Time // when it last had a replica
}

// log is a Node as the engine's Log.
type log Node

// attach has a primary's effects go to its stream, gated as the mode asks. The
// call must be a task's, and hold all shards.
func (n *Node) attach(c *engine.Exclusive) {
	n.mu.Lock()
	defer n.unlock()
	gates := n.needed() > 0
	if c.Engine.Role() != admission.Primary || n.attached && n.gating == gates {
		return
	}
	c.Attach((*log)(n), gates)
	n.attached, n.gating, n.active, n.usedAt = true, gates, true, time.Now()
}

// detach undoes attach. Then is called once the stream has the last effects.
func (n *Node) detach(c *engine.Exclusive, then func()) {
	n.track(c, func(t *tracker) { t.leads = false })
	n.mu.Lock()
	defer n.unlock()
	c.Detach((*log)(n))
	n.attached, n.gating = false, false
	c.EndRound(then)
}

// Append implements rounds.Consumer. It sees every round, as the observer, because a cluster's
// AOF stores each round with its offset. It only copies to the stream, which is the replicas' queue.
func (l *log) Append(round *rounds.Round) {
	n := (*Node)(l)
	streamed := round.GoesTo(l)
	if !streamed && !n.inCluster.Load() {
		return
	}
	n.mu.Lock()
	defer n.unlock()
	if streamed {
		n.appendRound(round)
	}
	if n.steering != nil {
		n.trackRound(round, streamed)
	}
}

func (n *Node) appendRound(round *rounds.Round) {
	now := time.Now()
	if round.Commands > 1 {
		n.append(multiCommand)
	}
	if round.Commands > 0 {
		n.append(round.Effects)
	}
	if round.Commands > 1 {
		n.append(execCommand)
	}
	n.appendedTo = round.End()
	if round.Commands > 0 {
		n.mark(round.End(), now)
		n.applied, n.unasked = n.end, true
	}
	n.await(round, now)
	if n.unasked && n.frozen == 0 && len(n.replicas) > 0 && (len(n.pending) > 0 || len(n.waits) > 0) {
		n.append(getAckCommand)
		n.unasked = false
	}
	n.grown(now)
}

// grown follows every addition to the stream.
func (n *Node) grown(now time.Time) {
	keep := n.end - n.backlogBytes.Get()
	if n.replayer != nil {
		keep = min(keep, n.applied) // a snapshot's cut may fall there
	}
	for _, r := range n.replicas {
		r.grown(now)
		if r.holdsStream() {
			keep = min(keep, r.sent)
		}
	}
	n.trim(keep)
	n.progressed()
}

// tickPrimary shows the replicas that the link is alive, and ends a stream that nobody reads.
func (n *Node) tickPrimary(now time.Time) {
	if len(n.replicas) > 0 || n.needed() > 0 || n.steering != nil {
		n.usedAt = now
	}
	if !n.attached || n.frozen > 0 {
		return
	}
	if len(n.replicas) > 0 && now.Sub(n.pingedAt) >= seconds(n.pingPeriod) {
		n.pingedAt = now
		n.append(pingCommand)
		n.grown(now)
	}
	if ttl := seconds(n.backlogTTL); ttl > 0 && now.Sub(n.usedAt) > ttl {
		n.usedAt = now
		go n.retire()
	}
}

func (n *Node) retire() {
	n.changing.Lock()
	defer n.changing.Unlock()
	if n.engine.Role() == admission.Primary {
		n.detachAndWait(func(*engine.Exclusive) {})
		n.mu.Lock()
		n.startHistory(newID(), n.end, n.attached)
		n.unlock()
		n.applyMode()
	}
}

// detachAndWait makes a change at the place where the stream ends.
func (n *Node) detachAndWait(change func(c *engine.Exclusive)) {
	ended := make(chan struct{})
	n.engine.Barrier(func(c *engine.Exclusive) {
		n.detach(c, func() { close(ended) })
		change(c)
	})
	<-ended
}

// startHistory breaks with the past, so the replicas must start again.
func (n *Node) startHistory(id string, offset int64, active bool) {
	n.dropReplicas("the history of this server has changed")
	n.generation++
	n.history, n.applied, n.db = newHistory(id, offset, active), offset, 0
}
