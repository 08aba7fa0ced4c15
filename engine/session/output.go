package session

import (
	"log/slog"
	"slices"
	"time"

	"github.com/darterdb/darter/engine/executor"
)

const (
	// maxUnsentBytes of replies stop a session from running more commands.
	maxUnsentBytes = 16 << 20
	// guestUnsentBytes do so before it has logged in.
	guestUnsentBytes = 64 << 10
	// maxHeldBatches bounds how far a session runs ahead of the rounds that are confirmed.
	maxHeldBatches = 16
	// coalesceBytes is the most that is copied to save a write.
	coalesceBytes = 64 << 10
)

// output is the one ordered queue of a session's replies and pushes.
type output struct {
	session *Session
	// held wait for their rounds, and ready for the next write.
	held      []executor.Replies
	heldBytes int
	ready     []byte
	overSince time.Time // when it passed the soft limit
}

// emit queues replies, and takes their buffer.
func (out *output) emit(r executor.Replies) {
	if len(out.held) == 0 && out.session.registry.executor.Rounds.Released(r.MustConfirm) {
		out.release(&r)
		return
	}
	out.held = append(out.held, r)
	out.heldBytes += len(r.Buf)
}

func (out *output) releaseHeld() {
	n := 0
	for ; n < len(out.held) && out.session.registry.executor.Rounds.Released(out.held[n].MustConfirm); n++ {
		out.heldBytes -= len(out.held[n].Buf)
		out.release(&out.held[n])
	}
	if n > 0 {
		out.held = slices.Delete(out.held, 0, n)
	}
}

// release readies replies whose round is settled, or errors in their place if that has failed.
func (out *output) release(r *executor.Replies) {
	if r.FromKeys() {
		if failure := out.session.registry.executor.Rounds.Failure(r.MustConfirm); failure != nil {
			r.Buf = r.Failed(failure)
		}
	}
	out.makeReady(r.Buf)
}

func (out *output) unsent() int {
	return len(out.ready) + out.heldBytes + out.session.transport.Unsent()
}

func (out *output) unsentLimit() int {
	if out.session.input.parser.Guest {
		return guestUnsentBytes
	}
	return maxUnsentBytes
}

// full reports whether the client has to read before more of its commands run.
func (out *output) full() bool { return out.unsent() >= out.unsentLimit() }

// backedUp tries a write before it says yes. A session that is held back is woken
// only by the end of a backlog or of a round, so there has to be one.
func (out *output) backedUp() bool {
	full := out.full()
	if full {
		out.write()
		out.session.loop.flush()
		full = out.full()
	}
	return full || len(out.held) >= maxHeldBatches
}

// makeReady queues bytes for the next write, and takes their buffer.
func (out *output) makeReady(buf []byte) {
	if out.ready != nil && len(out.ready)+len(buf) <= coalesceBytes {
		out.ready = append(out.ready, buf...)
		out.session.loop.pool.putBuffer(buf)
		return
	}
	out.write()
	out.ready = buf
}

func (out *output) write() {
	s, ready := out.session, out.ready
	if ready == nil {
		return
	}
	out.ready = nil
	if len(ready) > 0 && !s.Killed() {
		s.loop.traffic.Writes.Add(1)
		s.loop.traffic.BytesOut.Add(int64(len(ready)))
		if kept := s.transport.Write(ready); kept {
			return
		}
	}
	s.loop.pool.putBuffer(ready)
}

// checkLimit closes the session if what is left after its writes has passed its limit.
func (out *output) checkLimit() {
	unsent := int64(out.unsent())
	publish(&out.session.shown.outputBytes, unsent)
	if unsent == 0 && out.overSince.IsZero() {
		return
	}
	switch limit := out.limit(); {
	case limit.Hard > 0 && unsent >= limit.Hard:
		out.overflow()
	case limit.Soft == 0 || unsent < limit.Soft:
		out.overSince = time.Time{}
	case out.overSince.IsZero():
		out.overSince = time.Now()
		time.AfterFunc(limit.SoftFor+time.Millisecond, out.session.Wake)
	case time.Since(out.overSince) > limit.SoftFor:
		out.overflow()
	}
}

// Drained says that the transport has sent some of its backlog.
func (s *Session) Drained() {
	s.noteActivity()
	s.loop.runNow(s)
}

func (out *output) limit() OutputLimit {
	s := out.session
	switch limits := s.registry.Settings.OutputLimits.Get(); {
	case s.Fed():
		return OutputLimit{} // a feed keeps its own queue
	case s.Listening():
		return limits[pubsubClients]
	default:
		return limits[normalClients]
	}
}

// overflow closes a client whose replies do not fit. Any goroutine may call it.
func (out *output) overflow() {
	if s := out.session; !s.killed.Swap(true) {
		s.loop.traffic.OutputLimitCloses.Add(1)
		slog.Warn("closed a client that passed its output buffer limit, or the memory that is left", "client", s.Peer.Addr)
		s.Wake()
	}
}
