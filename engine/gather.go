package engine

import "github.com/darterdb/darter/engine/pace"

// A busy loop reads from several clients, runs their batches one after another,
// and then writes all the replies. The engine's code and the keys' pages then stay
// in the processor's caches between batches, and a client with several connections
// is woken once. Ending a gathering costs a wake-up of the loop, so a loop with
// few active clients runs each read at once.

const (
	maxGathered = 16
	// minGathered reads between two polls repay the wake-up.
	minGathered = 4
	// probeEvery is how many reads run at once before gathering is tried again.
	probeEvery = 128
	// largeBytes of requests are run at once, and of replies written, while they are in the cache.
	largeBytes = 16 << 10
)

type gathering struct {
	sessions []*Session
	on       bool
	open     bool  // a poll is due, which ends it
	reads    int   // since the last poll or probe, not counting a session's repeats
	last     int64 // the session that was read last
}

// arrived has the session advanced for its new input, now or by the next poll.
func (s *Session) arrived() {
	g := &s.loop.gathering
	if s.ID != g.last {
		g.last = s.ID
		g.reads++
	}
	if !g.on {
		if g.reads >= probeEvery {
			g.on, g.reads = true, 0
		}
		s.advance()
		return
	}
	if !g.open {
		g.open = true
		s.engine.rounds.gatherers.Add(1)
		s.loop.wake()
	}
	if g.sessions = append(g.sessions, s); len(g.sessions) == maxGathered {
		s.loop.runGathered()
	}
}

func (l *Loop) endGathering() {
	g, r := &l.gathering, &l.engine.rounds
	if !g.open {
		return
	}
	g.open, g.on, g.reads = false, g.reads >= minGathered, 0
	l.runGathered()
	if r.gatherers.Add(-1); r.dirty.Load() {
		pace.Signal(r.signal)
	}
}

func (l *Loop) runGathered() {
	g, nudges := &l.gathering, l.engine.nudges.Load()
	for _, s := range g.sessions {
		if !s.closed && s.settle() && s.prepare(nudges) {
			if s.dispatch(); s.batch.pending.Load() == 0 && len(s.batch.out.Buf) >= largeBytes {
				s.advance()
			}
		}
	}
	for _, s := range g.sessions {
		s.advance()
	}
	clear(g.sessions)
	g.sessions = g.sessions[:0]
}
