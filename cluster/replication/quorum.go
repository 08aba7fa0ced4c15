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
	"github.com/darterdb/darter/shard"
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

// quorum is the rounds that wait for replicas.
type quorum struct {
	pending []pendingRound
	// inDoubt says that they have waited too long. Writes are then refused, so that
	// the primary runs no further ahead of its group.
	inDoubt bool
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
func (n *Node) await(round *rounds.Round, now time.Time) {
	switch {
	case n.needed() == 0 || round.Commands == 0 && !n.inherited:
		round.Confirm(nil)
	case n.inDoubt:
		// The engine settles rounds in order, so the last that waits stands for this one too.
		n.pending[len(n.pending)-1].offset = n.applied
		round.GiveUp(unconfirmed)
		round.Confirm(nil)
	default:
		n.pending = append(n.pending, pendingRound{round, n.applied, now})
	}
	n.inherited = false
}

// distinct counts the online replicas that pass a test. One that has reconnected
// while its old link lingers counts once.
func (n *Node) distinct(test func(r *replica) bool) (count int) {
	passes := func(r *replica) bool { return r.counts() && test(r) }
	for i, r := range n.replicas {
		if passes(r) && !slices.ContainsFunc(n.replicas[:i], func(other *replica) bool {
			return other.address == r.address && other.nodeID == r.nodeID && passes(other)
		}) {
			count++
		}
	}
	return count
}

func (n *Node) membersAt(offset int64) int {
	return n.distinct(func(r *replica) bool { return r.safe >= offset && n.isMember(r) })
}

func (n *Node) confirmRounds() {
	done, needed := 0, n.needed()
	for ; done < len(n.pending) && n.membersAt(n.pending[done].offset) >= needed; done++ {
		n.pending[done].Confirm(nil)
	}
	n.pending = slices.Delete(n.pending, 0, done)
	if n.inDoubt && len(n.pending) == 0 {
		slog.Info("the group has confirmed all writes; taking writes again")
		n.setDoubt(false)
	}
}

func (n *Node) setDoubt(on bool) {
	n.inDoubt = on
	n.refuse(noQuorum, on)
}

func (n *Node) expireRounds(now time.Time) {
	if len(n.pending) > 0 && !n.inDoubt && now.Sub(n.pending[0].since).Milliseconds() >= n.ackTimeoutMillis.Get() {
		slog.Warn("too few replicas confirm writes; refusing more until they do",
			"needed", n.needed(), "confirmed", n.membersAt(n.pending[0].offset))
		n.setDoubt(true)
		n.pending[len(n.pending)-1].GiveUp(unconfirmed)
	}
}

// abandonRounds is for a primary that has stepped down, and will never learn their fate.
func (n *Node) abandonRounds() {
	for _, round := range n.pending {
		round.Confirm(unconfirmed)
	}
	n.pending, n.inherited = nil, false
	n.setDoubt(false)
}

// inherit keeps the present keys from readers until the group has them.
func (n *Node) inherit(c *engine.Exclusive) {
	total := 0
	for _, s := range c.Shards() {
		for db := range shard.Databases {
			keys, _ := s.Len(db)
			total += keys
		}
	}
	// A successor with no keys may owe that to a deletion which the group lacks.
	if total > 0 || n.steering != nil {
		c.EndRound(func() {
			n.mu.Lock()
			defer n.unlock()
			n.inherited = true
		})
		c.GateAll()
	}
}

// applyMode puts the mode and the size of the group into force, ahead of any later command.
func (n *Node) applyMode() {
	n.engine.OnAllShards(func(c *engine.Exclusive) {
		n.mu.Lock()
		n.progressed()
		gated, gates := n.gating, n.needed() > 0
		changed := gates != gated && c.Engine.Role() == admission.Primary
		n.unlock()
		if changed {
			n.attach(c)
		}
		if changed && gates {
			n.inherit(c)
		}
	}, nil)
}

func (n *Node) goodReplicas(now time.Time) int {
	return n.distinct(func(r *replica) bool { return r.silence(now) <= n.maxLag.Get() })
}

func (n *Node) checksReplicas() bool { return n.minReplicas.Get() > 0 && n.maxLag.Get() > 0 }
