package session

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

// gather has a session advanced for its new input, now or by the next poll.
func (l *Loop) gather(s *Session) {
	g := &l.gathering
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
		l.registry.executor.Rounds.BeginGathering()
		l.Wake()
	}
	g.sessions = append(g.sessions, s)
	if len(g.sessions) == maxGathered {
		l.runGathered()
	}
}

func (l *Loop) endGathering() {
	g := &l.gathering
	if !g.open {
		return
	}
	g.on = g.reads >= minGathered
	g.open, g.reads = false, 0
	l.runGathered()
	l.registry.executor.Rounds.EndGathering()
}

func (l *Loop) runGathered() {
	g, retries := &l.gathering, l.registry.retries.Load()
	for _, s := range g.sessions {
		if s.closed || !s.settle() || !s.prepare(retries) {
			continue
		}
		s.dispatch()
		if s.batch.Back() && len(s.batch.Out.Buf) >= largeBytes {
			s.advance()
		}
	}
	for _, s := range g.sessions {
		s.advance()
	}
	clear(g.sessions)
	g.sessions = g.sessions[:0]
}
