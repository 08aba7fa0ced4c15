package replication

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/rounds"
)

// maxTerms bounds the terms that a node remembers, both ahead of its keys and behind them.
const maxTerms = 32

// Term is the period for which one node is its group's primary. Start is the offset at which it took over.
type Term struct {
	Group int
	Epoch uint64
	Start int64
}

// name is how a replica names the term to its primary. It is empty for no term.
func (t Term) name() string {
	if t == (Term{}) {
		return ""
	}
	return fmt.Sprint(t.Group, "/", t.Epoch)
}

// Stored is a position in a group's history, as the files store it with the keys. Epoch is
// that of the last term whose start the keys have reached. It is zero for an unknown position.
type Stored struct {
	Group  int
	Epoch  uint64
	Offset int64
}

func (s Stored) known() bool { return s.Epoch > 0 }

func (s Stored) inTermOf(other Stored) bool { return s.Group == other.Group && s.Epoch == other.Epoch }

// text returns the position as a stamp for a node's files. It names the node, since the
// files of another cluster have groups and epochs too.
func (s Stored) text(node string) string {
	if !s.known() {
		return ""
	}
	return fmt.Sprintf("%d/%d/%d/%.8s", s.Group, s.Epoch, s.Offset, node)
}

// parseStored returns zero unless the stamp is one of this node's.
func parseStored(stamp, node string) (s Stored) {
	_, err := fmt.Sscanf(stamp, "%d/%d/%d/", &s.Group, &s.Epoch, &s.Offset)
	if err != nil || s.Offset < 0 || s.Offset >= 1<<offsetBits || s.text(node) != stamp {
		return Stored{}
	}
	return s
}

// tracker follows the position of the keys from round to round. It is under Node.mu, and
// changes only between rounds, so that each stamp fits the keys that it is stored with.
type tracker struct {
	// at is the position at the end of the last round. It stands still while only pings
	// pass, so that an idle node writes nothing.
	at Stored
	// reached is the offset there, pings included.
	reached int64
	// terms are those whose stream the rounds come from, in the order of their starts. All but
	// the last are of primaries that a replica had yet to catch up with when they were replaced.
	terms []Term
	leads bool
	// past has the last position of each earlier term that the keys have come through.
	past []Stored
}

// enter says that the keys are at an offset in the stream of a term.
func (t *tracker) enter(term Term, offset int64, leads bool) {
	t.terms = slices.DeleteFunc(t.terms, func(earlier Term) bool { return earlier.Start >= term.Start })
	t.terms = append(t.terms[max(len(t.terms)-maxTerms, 0):], term)
	t.leads = leads
	t.advance(offset, false)
}

// advance moves the keys to an offset. Changed says that they may have changed on the way.
func (t *tracker) advance(offset int64, changed bool) {
	t.reached = offset
	for len(t.terms) > 1 && t.terms[1].Start <= offset {
		t.begin(t.terms[0])
		t.terms = t.terms[1:]
	}
	if t.terms[0].Start <= offset {
		t.begin(t.terms[0])
	}
	if changed && t.at.known() {
		t.at.Offset = offset
	}
}

// begin moves the position into a term whose start the keys have reached, unless it is there.
func (t *tracker) begin(term Term) {
	next := Stored{term.Group, term.Epoch, t.reached}
	if t.at.inTermOf(next) {
		return
	}
	if t.at.known() && t.at.Group == term.Group {
		t.past = append(t.past[max(len(t.past)-maxTerms, 0):], Stored{t.at.Group, t.at.Epoch, term.Start})
	}
	t.at = next
}

// cameThrough reports whether the keys have been at a position.
func (t *tracker) cameThrough(s Stored, end int64) bool {
	covers := func(last Stored) bool { return s.inTermOf(last) && s.Offset <= last.Offset }
	return s.known() && (covers(Stored{t.at.Group, t.at.Epoch, end}) || slices.ContainsFunc(t.past, covers))
}

// trackRound moves the position past a round, before the AOF takes its stamp. It needs Node.mu.
func (s *steering) trackRound(round *rounds.Round, streamed bool) {
	n := s.node
	t := &s.tracker
	changed := round.Commands > 0 || !round.Consumed()
	switch {
	case len(t.terms) == 0 && (round.Commands > 0 || round.Replayed > 0):
		t.at = Stored{}
	case len(t.terms) == 0:
	case !t.leads:
		t.advance(max(t.reached, round.Replayed), changed)
	case streamed:
		t.advance(n.applied, changed)
	case changed:
		// A group of one has no stream, yet its later copies must rank above its earlier ones.
		n.stream = streamAt(n.end + max(int64(len(round.Effects)), 1))
		n.applied = n.end
		t.advance(n.end, true)
	}
}

// track changes a cluster's tracker at the call's position, and has the AOF store the outcome.
// The call must be as for EndRound.
func (n *Node) track(c *engine.Exclusive, change func(t *tracker)) {
	if n.steering == nil {
		return
	}
	c.EndRound(func() {
		n.mu.Lock()
		defer n.unlock()
		change(&n.steering.tracker)
	})
	c.EndRound(nil)
}

// trackNow is track for a caller that holds no shard. It returns when the change is made.
func (n *Node) trackNow(change func(t *tracker)) {
	if n.steering == nil {
		return
	}
	changed := make(chan struct{})
	n.engine.Barrier(func(c *engine.Exclusive) {
		n.track(c, func(t *tracker) {
			change(t)
			close(changed)
		})
	})
	<-changed
}

// losePosition is for keys that are no longer the result of any stream.
func (n *Node) losePosition() {
	n.trackNow(func(t *tracker) {
		*t = tracker{}
		n.steering.stored = Stored{}
	})
}

func (s *steering) stamp() string {
	n := s.node
	n.mu.Lock()
	defer n.unlock()
	return s.tracker.at.text(s.self)
}

// replaced takes the position of keys that have just been loaded.
func (s *steering) replaced(stamp string) {
	n := s.node
	at := parseStored(stamp, s.self)
	n.trackNow(func(t *tracker) {
		*t = tracker{at: at, reached: at.Offset}
		s.stored = at
		if !n.active && at.known() {
			// Offsets go on from there, under a new id, so that nobody resumes from these keys.
			n.startHistory(newID(), at.Offset, false)
		}
	})
}

// Stored returns the position of the keys when they were last loaded: from the files at the
// start or after a resync that failed, or from a primary. It is zero once they have been dropped.
func (n *Node) Stored() Stored {
	n.mu.Lock()
	defer n.unlock()
	return n.steering.stored
}

// Position returns the position of the keys now: what a snapshot would store. It waits for a round.
func (n *Node) Position() Stored {
	n.flush()
	n.mu.Lock()
	defer n.unlock()
	return n.steering.tracker.at
}
