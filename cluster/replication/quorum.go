package replication

import (
	"log/slog"
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/resp"
)

var (
	unconfirmed = &rounds.Unconfirmed{
		Writers: resp.Error("UNCONFIRMED The outcome of the write is unknown: too few replicas confirmed it in time. It may yet take effect, or be lost."),
		Readers: resp.Error("UNCONFIRMED The reply could show a write whose outcome is unknown: too few replicas have confirmed it."),
	}
	noQuorum = &admission.Rule{Any: command.Write,
		Err: resp.Error("NOREPLICAS Not enough good replicas to write: earlier writes are still unconfirmed. See replication-group-size.")}
	tooFewReplicas = &admission.Rule{Any: command.Write, Err: resp.Error("NOREPLICAS Not enough good replicas to write.")}
)

// quorum holds back the confirmation of rounds until enough replicas have them. Its fields are under Node.mu.
type quorum struct {
	node *Node

	pending []pendingRound
	// timedOut says that they have waited too long. Writes are then refused, so that
	// the primary runs no further ahead of its group.
	timedOut bool
	// inherited has the next round wait although it is empty, since it stands for
	// keys that were there before the group had to confirm them.
	inherited bool
}

type pendingRound struct {
	*rounds.Round
	offset int64
	since  time.Time
}

// await confirms a round that has just been added, now or when the group has it.
func (q *quorum) await(round *rounds.Round, now time.Time) {
	n := q.node
	switch {
	case n.needed() == 0 || round.Commands == 0 && !q.inherited:
		round.Confirm(nil)
	case q.timedOut:
		// The engine settles rounds in order, so the last that waits stands for this one too.
		q.pending[len(q.pending)-1].offset = n.applied
		round.GiveUp(unconfirmed)
		round.Confirm(nil)
	default:
		q.pending = append(q.pending, pendingRound{round, n.applied, now})
	}
	q.inherited = false
}

func (q *quorum) membersAt(offset int64) int {
	n := q.node
	return n.replicas.distinct(func(r *replica) bool { return r.safe >= offset && n.isMember(r) })
}

func (q *quorum) confirm() {
	n := q.node
	done, needed := 0, n.needed()
	for ; done < len(q.pending) && q.membersAt(q.pending[done].offset) >= needed; done++ {
		q.pending[done].Confirm(nil)
	}
	q.pending = slices.Delete(q.pending, 0, done)
	if q.timedOut && len(q.pending) == 0 {
		slog.Info("the group has confirmed all writes; taking writes again")
		q.setTimedOut(false)
	}
}

func (q *quorum) setTimedOut(on bool) {
	n := q.node
	q.timedOut = on
	n.refuse(noQuorum, on)
}

func (q *quorum) expire(now time.Time) {
	n := q.node
	if len(q.pending) > 0 && !q.timedOut && now.Sub(q.pending[0].since).Milliseconds() >= n.ackTimeoutMillis.Get() {
		slog.Warn("too few replicas confirm writes; refusing more until they do",
			"needed", n.needed(), "confirmed", q.membersAt(q.pending[0].offset))
		q.setTimedOut(true)
		q.pending[len(q.pending)-1].GiveUp(unconfirmed)
	}
}

// abandon fails the pending rounds of a primary that has stepped down, and will never learn their fate.
func (q *quorum) abandon() {
	for _, round := range q.pending {
		round.Confirm(unconfirmed)
	}
	q.pending, q.inherited = nil, false
	q.setTimedOut(false)
}

// inherit keeps the present keys from readers until the group has them.
func (q *quorum) inherit(c *engine.Exclusive) {
	n := q.node
	total := 0
	for _, s := range c.Shards() {
		keys, _ := s.TotalLen()
		total += keys
	}
	// A successor with no keys may owe that to a deletion which the group lacks.
	if total > 0 || n.steering != nil {
		c.EndRound(func() {
			n.mu.Lock()
			defer n.unlock()
			q.inherited = true
		})
		c.GateAll()
	}
}

// applyMode puts the mode and the size of the group into force, ahead of any later command.
func (q *quorum) applyMode() {
	n := q.node
	n.engine.OnAllShards(func(c *engine.Exclusive) {
		n.mu.Lock()
		n.progressed()
		gated, gates := n.source.gating, n.needed() > 0
		changed := gates != gated && c.Engine.Role() == admission.Primary
		n.unlock()
		if changed {
			n.source.attach(c)
		}
		if changed && gates {
			q.inherit(c)
		}
	}, nil)
}

func (n *Node) goodReplicas(now time.Time) int {
	return n.replicas.distinct(func(r *replica) bool { return r.silence(now) <= n.maxLag.Get() })
}

func (n *Node) checksReplicas() bool { return n.minReplicas.Get() > 0 && n.maxLag.Get() > 0 }
