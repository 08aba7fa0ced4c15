package session

import (
	"time"

	"github.com/darterdb/darter/engine/executor"
)

// halfCloseGrace outlasts the short pauses of a failover or a move.
const halfCloseGrace = 2 * time.Second

// The steps of a session, in the order in which its loop takes them (turn.go).

// finish follows the session's writes. It stalls, pauses or closes the session as need be.
func (s *Session) finish(retries uint64) {
	s.output.checkLimit()
	if len(s.output.held) > 0 {
		s.loop.stall(s, retries)
	}
	s.input.regulate()
	s.closeIfOver()
	s.countMemory()
}

// finishPending deals with what the session was waiting for, and reports whether it is
// free to run more.
func (s *Session) finishPending() bool {
	if s.inFlight {
		if s.forwarding != nil {
			s.forwarding.attend()
		}
		if !s.batch.Back() && !s.giveUpOnShards() || s.throttle.delayed() {
			return false
		}
		s.collect()
	}
	if s.blockedBy != nil {
		s.finishWait()
	}
	s.output.takePushes()
	return s.blockedBy == nil
}

func (s *Session) finishWait() {
	w := s.blockedBy
	// What was waited for must not be handed to a client that has gone.
	if gone := s.input.ended && w.Interruptible() || s.isEnding(); gone && w.Cancel() {
		s.input.abandon()
	}
	if !w.Done() {
		return
	}
	s.blockedBy = nil
	if handedBack := w.Release(); handedBack != nil {
		s.batch = s.planner.planAgain(*handedBack)
	}
	s.noteActivity()
}

// giveUpOnShards answers a batch that is stuck behind a busy script, if it can.
func (s *Session) giveUpOnShards() bool {
	busy := s.registry.executor.Gate.State().Busy()
	if busy == nil {
		return false
	}
	b := s.batch.Withdraw()
	if b == nil {
		return false
	}
	s.batch = b
	b.RunOutside(busy)
	return true
}

// prepare reports whether there is a batch that may be sent now.
func (s *Session) prepare(retries uint64) bool {
	if s.Killed() || s.output.backedUp() || s.feed != nil || s.throttle.delayed() {
		return false
	}
	if s.batch != nil {
		s.planner.reauthorize(s.batch)
		return s.admitted(retries)
	}
	if s.draining.Load() {
		s.input.ended = true
	}
	if s.input.needsInput {
		return false
	}
	s.batch = s.planner.plan()
	return s.batch != nil && !s.throttle.delayed() && s.admitted(retries)
}

// admitted reports whether admission lets the batch be sent, and otherwise stalls the session.
func (s *Session) admitted(retries uint64) bool {
	state := s.registry.executor.Gate.State()
	held := s.batch.Held(state)
	if held != s.shown.held.Load() {
		s.shown.held.Store(held)
	}
	if held && s.draining.Load() {
		// The pause outlasts the server, so the rest is never run.
		s.batch = nil
		s.input.abandon()
		return false
	}
	s.watchHalfClose(held && s.input.ended)
	if held || state.Delays(s.batch.Flags) {
		s.loop.stall(s, retries)
		return false
	}
	return true
}

// watchHalfClose closes a paused client that has closed its side, as one does that gives
// up and reconnects. Such clients would otherwise fill maxclients during a long pause.
func (s *Session) watchHalfClose(halfClosed bool) {
	if halfClosed && s.halfClosed == nil {
		s.halfClosed = time.AfterFunc(halfCloseGrace, s.Kill)
	} else if !halfClosed && s.halfClosed != nil {
		s.halfClosed.Stop()
		s.halfClosed = nil
	}
}

// isQuick reports whether the batch that is ready may make other clients' replies wait.
func (s *Session) isQuick() bool { return s.planner.bytes <= maxQuickBytes && s.batch.Quick() }

// mayHaveMore reports whether a session that is free could prepare another batch.
func (s *Session) mayHaveMore() bool {
	return s.batch != nil || !s.input.needsInput || s.draining.Load()
}

// dispatch gives the batch to the forwarder or a turn, or answers it at once if a script has the shards.
// It reports false if the batch has begun, and must be sent alone.
func (s *Session) dispatch(turn *executor.Turn, quick bool) bool {
	b := s.batch
	b.Begin()
	s.inFlight = true
	if b.Forwards && s.planner.forward(b) {
		return true
	}
	if busy := s.registry.executor.Gate.State().Busy(); busy != nil {
		b.RunOutside(busy)
		return true
	}
	return turn.Add(b, s.loop.index, quick)
}

// collect takes the replies of a batch that has come back, whole or in part.
func (s *Session) collect() {
	b := s.batch
	s.inFlight = false
	s.noteActivity()
	if s.forwarding != nil {
		s.forwarding.end()
	}
	replies, blockedBy, fits := b.Collect()
	if fits {
		s.output.emit(replies)
	} else {
		s.output.overflow()
	}
	s.feed, s.blockedBy = s.nextFeed, blockedBy
	if s.quitting {
		s.input.abandon()
	} else if b.Next < len(b.Ops) {
		return
	}
	s.planner.endBatch()
	s.batch = nil
	s.loop.pool.putBatch(b)
}

// closeIfOver closes a session that was killed, or that has answered all that it
// will ever be sent.
func (s *Session) closeIfOver() {
	if s.Killed() {
		// The connection goes now, even if a batch has yet to come back.
		s.transport.Close()
	} else if !s.input.ended || !s.input.needsInput || s.batch != nil || s.output.unsent() > 0 {
		return
	}
	if s.inFlight || s.blockedBy != nil {
		return
	}
	s.closed = true
	s.pushes.close()
	if s.batch != nil {
		s.batch.Abandon()
	}
	s.planner.unwatch()
	if s.feed != nil {
		s.feed.Closed()
	}
	s.registry.forget(s)
	s.transport.Close()
}
