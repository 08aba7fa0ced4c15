package engine

import "github.com/darterdb/darter/resp"

// maxTurnBatches bounds the batches that a session runs before others get a turn.
const maxTurnBatches = 8

// advance takes the session as far as it can go. Every event ends in it.
func (s *Session) advance() {
	if s.closed {
		return
	}
	nudges := s.engine.nudges.Load()
	s.releaseHeld()
	for turn := 0; s.settle() && s.prepare(nudges); turn++ {
		if turn == maxTurnBatches {
			s.post()
			break
		}
		s.dispatch()
	}
	if s.feed != nil {
		s.runFeed()
	}
	s.flush()
	if len(s.output.held) > 0 {
		s.stall(nudges)
	}
	s.regulateInput()
	s.closeIfOver()
	s.countBuffers()
}

// settle deals with what the session was waiting for, and reports whether it is
// free to run more.
func (s *Session) settle() bool {
	if s.inFlight {
		if s.forwarding != nil {
			s.forwarding.attend()
		}
		if s.batch.pending.Load() != 0 && !s.giveUpOnShards() || s.delayed() {
			return false
		}
		s.collect()
	}
	if w := s.blockedBy; w != nil {
		// What was waited for must not be handed to a client that has gone.
		if (s.input.ended && w.onTimeout != nil || s.killed.Load() || s.draining.Load()) && w.cancel() {
			s.input.abandon()
		}
		if w.done.Load() {
			s.blockedBy = nil
			if s.release(w); w.left {
				s.resend(w)
			}
			publish(&s.lastActive, s.engine.seconds.Load())
		}
	}
	s.takePushes()
	return s.blockedBy == nil
}

// giveUpOnShards answers a batch that is stuck behind a busy script, if it can.
func (s *Session) giveUpOnShards() bool {
	busy := s.engine.busy()
	if busy == nil {
		return false
	}
	b := s.batch.withdraw()
	if b == nil {
		return false
	}
	s.batch = b
	s.engine.runOutside(b, busy.Err)
	return true
}

// prepare reports whether there is a batch that may be sent now.
func (s *Session) prepare(nudges uint64) bool {
	if s.killed.Load() || s.backedUp() || s.feed != nil || s.delayed() {
		return false
	}
	if s.batch == nil {
		if s.draining.Load() {
			s.input.ended = true
		}
		if s.input.starved {
			return false
		}
		if s.batch = s.plan(); s.batch == nil || s.delayed() {
			return false
		}
	} else {
		s.batch.reauthorize()
	}
	e, b := s.engine, s.batch
	paused := b.pausedIn.Load() > e.pausesEnded.Load()
	if paused != s.paused.Load() {
		s.paused.Store(paused)
	}
	if paused && s.draining.Load() {
		// The pause outlasts the server, so the rest is never run.
		s.batch = nil
		s.input.abandon()
		return false
	}
	s.watchForLeaver(paused && s.input.ended)
	if paused || b.flags&(Write|MayReplicate) != 0 && e.writerHolds.Load() > 0 {
		s.stall(nudges)
		return false
	}
	return true
}

func (s *Session) newReply() resp.Writer {
	if s.replayer != nil {
		return resp.Writer{Buf: s.loop.takeBuffer()}
	}
	return s.engine.replyWriter(s.loop.takeBuffer(), s.resp3)
}

func (s *Session) dispatch() {
	e, b := s.engine, s.batch
	b.out, b.need, b.wroteAt, b.spans = s.newReply(), 0, 0, nil
	if b.pausedIn.Load() != 0 {
		b.pausedIn.Store(0)
	}
	if s.inFlight = true; b.forwards && s.forward(b) {
		return
	}
	if busy := e.busy(); busy != nil {
		e.runOutside(b, busy.Err)
		return
	}
	if s.chooseMode(b); b.mode == split {
		b.divide(len(e.workers), b.shards.first(), s.newReply)
	}
	e.send(b, s.loop)
}

// collect takes the replies of a batch that has come back, whole or in part.
func (s *Session) collect() {
	b, fits := s.batch, true
	s.inFlight = false
	publish(&s.lastActive, s.engine.seconds.Load())
	if s.forwarding != nil {
		s.forwarding.end()
	} else if b.mode == split {
		if b.pausedIn.Load() == 0 {
			fits = b.join(b.shards.first())
		} else {
			// Run whole, it gets as far as the first command that a pause holds, under the latest rules.
			b.pausedIn.Store(0)
			b.whole = true
		}
		s.releaseParts(b)
	}
	if !fits || b.out.Full() {
		s.overflow()
	} else {
		replies := heldReplies{b.out.Buf, b.need, b.spans}
		if b.untenured {
			replies, b.untenured = heldReplies{buf: replies.failed(tenureOver)}, false
		}
		s.emit(replies)
	}
	if b.wroteAt != 0 {
		s.wroteAt.Store(uint64(b.wroteAt))
	}
	s.feed = s.nextFeed
	b.out.Buf = nil
	s.blockedBy, b.blockedBy = b.blockedBy, nil
	if s.quitting {
		s.input.abandon()
	} else if b.next < len(b.ops) {
		return
	}
	s.tx.detach()
	s.batch = nil
	s.loop.putBatch(b)
	s.publishTransaction()
}

func (s *Session) releaseParts(b *batch) {
	for i := range b.shards.all {
		s.loop.putBuffer(b.parts[i].out.Buf)
		b.parts[i].out.Buf = nil
	}
}

func (s *Session) publishTransaction() {
	length, bytes := 0, s.tx.bytes
	if s.tx.open {
		length = len(s.tx.queued) + 1
	}
	if s.watch != nil {
		bytes += s.watch.bytes
	}
	publish(&s.txLength, int64(length))
	publish(&s.txBytes, int64(bytes))
}

// closeIfOver closes a session that was killed, or that has answered all that it
// will ever be sent.
func (s *Session) closeIfOver() {
	if s.killed.Load() {
		// The connection goes now, even if a batch has yet to come back.
		s.transport.Close()
	} else if !s.input.ended || !s.input.starved || s.batch != nil || s.unsent() > 0 {
		return
	}
	if s.inFlight || s.blockedBy != nil {
		return
	}
	s.closed = true
	s.pushes.close()
	if b := s.batch; b != nil {
		for _, detail := range b.details {
			if w := detail.watch; w != nil {
				s.engine.dropWatch(w)
			}
		}
	}
	s.unwatch()
	if s.feed != nil {
		s.feed.Closed()
	}
	s.engine.forget(s)
	s.transport.Close()
}
