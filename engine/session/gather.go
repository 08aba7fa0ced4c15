package session

// A busy loop reads from all its clients that are ready, and only then runs a turn. That
// costs a wake-up of the loop, so a loop with few active clients runs each read at once.

const (
	// A turn is run early once it has so many sessions, or so many bytes of requests.
	maxTurnSessions, maxTurnBytes = 64, 64 << 10
	// minGathered reads between two polls repay the wake-up.
	minGathered = 4
	// probeEvery is how many reads run at once before gathering is tried again.
	probeEvery = 128
	// largeBytes of requests are run at once, while they are in the cache.
	largeBytes = 16 << 10
)

type gathering struct {
	on    bool
	open  bool  // a poll is due, which ends it
	reads int   // since the last poll or probe, not counting a session's repeats
	last  int64 // the session that was read last
}

// gather has a session's new input run, now or by the next poll.
func (l *Loop) gather(s *Session, bytes int) {
	g := &l.gathering
	if s.ID != g.last {
		g.last = s.ID
		g.reads++
	}
	if !g.on || bytes >= largeBytes {
		if g.reads >= probeEvery && !g.on {
			g.on, g.reads = true, 0
		}
		l.runNow(s)
		return
	}
	if !g.open {
		g.open = true
		l.registry.executor.Rounds.BeginGathering()
		l.Wake()
	}
	l.list(s)
	l.turn.bytes += bytes
	if len(l.turn.listed) >= maxTurnSessions || l.turn.bytes >= maxTurnBytes {
		l.runTurn()
	}
}

func (l *Loop) endGathering() {
	g := &l.gathering
	if !g.open {
		return
	}
	g.on = g.reads >= minGathered
	g.open, g.reads = false, 0
	l.registry.executor.Rounds.EndGathering()
}
