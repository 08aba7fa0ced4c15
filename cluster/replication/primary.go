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

// source is the primary's side: it takes the engine's rounds and adds them to the stream.
// Its fields are under Node.mu.
type source struct {
	node *Node

	attached, gating bool
	// frozen counts those who need the stream to stand still.
	frozen     int
	appendedTo order.Position
	unasked    bool // there are rounds since the last GETACK
	pingedAt   time.Time
	usedAt     time.Time // when it last had a replica
}

// attach has a primary's effects go to its stream, gated as the mode asks. The
// call must be a task's, and hold all shards.
func (s *source) attach(c *engine.Exclusive) {
	n := s.node
	n.mu.Lock()
	defer n.unlock()
	gates := n.needed() > 0
	if c.Engine.Role() != admission.Primary || s.attached && s.gating == gates {
		return
	}
	c.Attach(s, gates)
	s.attached, s.gating = true, gates
	s.usedAt = time.Now()
	n.active = true
}

// detach undoes attach. Then is called once the stream has the last effects.
func (s *source) detach(c *engine.Exclusive, then func()) {
	n := s.node
	n.track(c, func(t *tracker) { t.leads = false })
	n.mu.Lock()
	defer n.unlock()
	c.Detach(s)
	s.attached, s.gating = false, false
	c.EndRound(then)
}

// Append implements rounds.Consumer. It sees every round, as the observer, because a cluster's
// AOF stores each round with its offset. It only copies to the stream, which is the replicas' queue.
func (s *source) Append(round *rounds.Round) {
	n := s.node
	streamed := round.GoesTo(s)
	if !streamed && !n.inCluster.Load() {
		return
	}
	n.mu.Lock()
	defer n.unlock()
	if streamed {
		s.appendRound(round)
	}
	if n.steering != nil {
		n.steering.trackRound(round, streamed)
	}
}

func (s *source) appendRound(round *rounds.Round) {
	n := s.node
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
	s.appendedTo = round.End()
	if round.Commands > 0 {
		n.mark(round.End(), now)
		n.applied = n.end
		s.unasked = true
	}
	n.quorum.await(round, now)
	if s.unasked && s.frozen == 0 && len(n.replicas) > 0 && (len(n.quorum.pending) > 0 || len(n.waits.blocked) > 0) {
		n.append(getAckCommand)
		s.unasked = false
	}
	n.grown(now)
}

// grown must be called after every addition to the stream.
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

// tick shows the replicas that the link is alive, and ends a stream that nobody reads.
func (s *source) tick(now time.Time) {
	n := s.node
	if len(n.replicas) > 0 || n.needed() > 0 || n.steering != nil {
		s.usedAt = now
	}
	if !s.attached || s.frozen > 0 {
		return
	}
	if len(n.replicas) > 0 && now.Sub(s.pingedAt) >= seconds(n.pingPeriod) {
		s.pingedAt = now
		n.append(pingCommand)
		n.grown(now)
	}
	if ttl := seconds(n.backlogTTL); ttl > 0 && now.Sub(s.usedAt) > ttl {
		s.usedAt = now
		go s.retire()
	}
}

func (s *source) retire() {
	n := s.node
	n.changing.Lock()
	defer n.changing.Unlock()
	if n.engine.Role() == admission.Primary {
		s.detachAndWait(func(*engine.Exclusive) {})
		n.mu.Lock()
		n.startHistory(newID(), n.end, s.attached)
		n.unlock()
		n.quorum.applyMode()
	}
}

// detachAndWait makes a change at the position where the stream ends.
func (s *source) detachAndWait(change func(c *engine.Exclusive)) {
	n := s.node
	ended := make(chan struct{})
	n.engine.Barrier(func(c *engine.Exclusive) {
		s.detach(c, func() { close(ended) })
		change(c)
	})
	<-ended
}

// startHistory breaks with the past, so the replicas must start again.
func (n *Node) startHistory(id string, offset int64, active bool) {
	n.replicas.dropAll("the history of this server has changed")
	n.generation++
	n.history = newHistory(id, offset, active)
	n.applied, n.db = offset, 0
}
