package session

import "github.com/darterdb/darter/engine/executor"

// A turn takes the sessions that have news through their steps together. Their batches run as
// one job behind one prefetch, and their replies leave in one go. Only quick batches take part.
// Any other runs afterwards and by itself, once the replies that are finished have left.

const (
	// maxQuickBytes of requests make a batch too large to be quick.
	maxQuickBytes = 64 << 10
	// maxPasses bounds the batches that a session runs before the loop reads from others.
	maxPasses = 8
)

// turn is the sessions of a loop that have news.
type turn struct {
	// listed are for the next pass, and bytes is how much they have been sent.
	listed []*Session
	bytes  int
	// present are those of the pass that is running, and alone those of them whose batch has to go by itself.
	present, alone []*Session
	running        bool
}

// list has a session take part in the next pass.
func (l *Loop) list(s *Session) {
	if !s.listed && !s.closed {
		s.listed = true
		l.turn.listed = append(l.turn.listed, s)
	}
}

// runNow takes a session as far as it can go, with any that are listed.
func (l *Loop) runNow(s *Session) {
	l.list(s)
	l.runTurn()
}

func (l *Loop) runTurn() {
	t := &l.turn
	if t.running {
		return
	}
	t.running = true
	for pass := 0; len(t.listed) > 0; pass++ {
		if pass == maxPasses {
			l.Wake()
			break
		}
		t.present, t.listed = t.listed, t.present
		t.bytes = 0
		// A pass is bounded, so that the first replies do not wait for too many others.
		for rest := t.present; len(rest) > 0; {
			rest = l.runPass(rest)
		}
		l.runAlone()
		clear(t.present)
		t.present = t.present[:0]
	}
	t.running = false
}

// runPass runs one batch of each of the first sessions, and returns the others.
func (l *Loop) runPass(sessions []*Session) (rest []*Session) {
	retries := l.registry.retries.Load()
	together := l.pool.takeTurn(l.registry.executor)
	taken := 0
	for bytes := 0; taken < min(len(sessions), maxTurnSessions) && bytes < maxTurnBytes; taken++ {
		s := sessions[taken]
		s.listed, s.step = false, waited
		if s.closed {
			continue
		}
		s.output.releaseHeld()
		if s.finishPending() && s.prepare(retries) {
			bytes += l.join(s, together)
		}
	}
	together.Send(l.index)
	l.answer(sessions[:taken], retries)
	return sessions[taken:]
}

// runAlone runs and answers the batches that were set aside, one by one.
func (l *Loop) runAlone() {
	t := &l.turn
	for i, s := range t.alone {
		retries := l.registry.retries.Load()
		l.sendAlone(s)
		l.answer(t.alone[i:i+1], retries)
	}
	clear(t.alone)
	t.alone = t.alone[:0]
}

// answerFinished sends the replies that listed sessions already have, before the loop
// runs its shard's jobs. One of those may be another loop's slow batch.
func (l *Loop) answerFinished() {
	for _, s := range l.turn.listed {
		if !s.closed && (s.inFlight || len(s.output.held) > 0) {
			s.output.releaseHeld()
			s.finishPending()
			s.output.write()
		}
	}
	l.flush()
}

// step is what a pass has done with a session.
type step uint8

const (
	waited step = iota
	dispatched
	// A batch that goes alone is setAside until the others have been answered, or begun if it has been offered to the turn.
	setAside
	begun
)

// join puts a session's batch into the turn, or aside, and returns how many bytes the turn has gained.
func (l *Loop) join(s *Session, together *executor.Turn) int {
	switch {
	case !s.isQuick():
		s.step = setAside
	case !s.dispatch(together, true):
		s.step = begun
	default:
		s.step = dispatched
		return s.planner.bytes
	}
	l.turn.alone = append(l.turn.alone, s)
	return 0
}

func (l *Loop) sendAlone(s *Session) {
	own := l.pool.takeTurn(l.registry.executor)
	if s.step == setAside && s.dispatch(own, false) {
		own.Send(l.index)
	} else {
		s.batch.SendAlone()
	}
	s.step = dispatched
}

// answer collects the batches that are back, and sends what the sessions have ready.
func (l *Loop) answer(sessions []*Session, retries uint64) {
	for _, s := range sessions {
		if s.closed {
			continue
		}
		if s.step == dispatched && s.finishPending() && (s.mayHaveMore() || s.feed != nil) {
			l.list(s)
		}
		if s.feed != nil {
			s.runFeed()
		}
		s.output.write()
	}
	l.flush()
	for _, s := range sessions {
		if !s.closed && s.step < setAside {
			s.finish(retries)
		}
	}
}
