package engine

import (
	"log/slog"
	"time"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
)

const (
	// maxUnsentBytes of replies stop a session from running more commands.
	maxUnsentBytes = 16 << 20
	// guestUnsentBytes do so before it has logged in.
	guestUnsentBytes = 64 << 10
	// minReplyLimit is the reply limit, unless a setting asks for another.
	minReplyLimit = 1 << 30
	// maxHeldBatches bounds how far a session runs ahead of the log.
	maxHeldBatches = 16
	// coalesceBytes is the most that is copied to save a write.
	coalesceBytes = 64 << 10
)

// output is the one ordered, gated queue of a session's replies and pushes.
type output struct {
	ready     []byte
	held      []heldReplies
	heldBytes int
	overSince time.Time // when it passed the soft limit
}

// replyLimit bounds the replies to one command or transaction.
func (e *Engine) replyLimit() int {
	limit := max(minReplyLimit, min(e.Settings.MaxBulkBytes.Get(), 1<<40)*2)
	if hard := e.Settings.OutputLimits.Get()[normalClients].Hard; hard > 0 {
		limit = min(limit, hard)
	}
	return int(limit)
}

func (e *Engine) replyWriter(buf []byte, resp3 bool) resp.Writer {
	return resp.Writer{Buf: buf, RESP3: resp3, Limit: e.replyLimit(), Grow: headroom.Grow}
}

// spills bounds replies that cannot pause, after each command, and reports whether they
// are lost. The writer itself checks only strings. Nobody reads those of a replay,
// so they are dropped, and the writer stays usable.
func (c *Call) spills(out *resp.Writer, mark int) bool {
	if c.Replaying() {
		out.Buf = out.Buf[:mark]
		return true
	}
	size := len(out.Buf)
	if !out.Full() && (size/headroom.LargeBytes == mark/headroom.LargeBytes || size < cap(out.Buf)/2 || headroom.Allows(size)) {
		return false
	}
	out.Spill(mark)
	return true
}

func (s *Session) unsent() int {
	return len(s.output.ready) + s.output.heldBytes + s.transport.Unsent()
}

func (s *Session) unsentLimit() int {
	if s.parser.Guest {
		return guestUnsentBytes
	}
	return maxUnsentBytes
}

// backedUp tries a write before it says yes: a session that is held back is woken
// only by the end of a backlog or of a round, so there has to be one.
func (s *Session) backedUp() bool {
	full := s.unsent() >= s.unsentLimit()
	if full {
		s.write()
		full = s.unsent() >= s.unsentLimit()
	}
	return full || len(s.output.held) >= maxHeldBatches
}

// makeReady queues bytes for the next write, and takes their buffer.
func (s *Session) makeReady(buf []byte) {
	out := &s.output
	if out.ready != nil && len(out.ready)+len(buf) <= coalesceBytes {
		out.ready = append(out.ready, buf...)
		s.loop.putBuffer(buf)
		return
	}
	s.write()
	out.ready = buf
}

func (s *Session) write() {
	ready := s.output.ready
	s.output.ready = nil
	if len(ready) > 0 && !s.killed.Load() {
		s.loop.writes.Add(1)
		s.loop.bytesOut.Add(int64(len(ready)))
		if s.transport.Write(ready) {
			return
		}
	}
	s.loop.putBuffer(ready)
}

func (s *Session) flush() {
	if s.output.ready != nil {
		s.write()
	}
	unsent := int64(s.unsent())
	publish(&s.outputBytes, unsent)
	if unsent == 0 && s.output.overSince.IsZero() {
		return
	}
	switch limit := s.outputLimit(); {
	case limit.Hard > 0 && unsent >= limit.Hard:
		s.overflow()
	case limit.Soft == 0 || unsent < limit.Soft:
		s.output.overSince = time.Time{}
	case s.output.overSince.IsZero():
		s.output.overSince = time.Now()
		time.AfterFunc(limit.SoftFor+time.Millisecond, s.post)
	case time.Since(s.output.overSince) > limit.SoftFor:
		s.overflow()
	}
}

// Drained says that the transport has sent some of its backlog.
func (s *Session) Drained() {
	publish(&s.lastActive, s.engine.seconds.Load())
	s.advance()
}

func (s *Session) outputLimit() OutputLimit {
	if s.Fed() {
		return OutputLimit{} // a feed keeps its own queue
	}
	if s.listening.Load() {
		return s.engine.Settings.OutputLimits.Get()[pubsubClients]
	}
	return s.engine.Settings.OutputLimits.Get()[normalClients]
}

// overflow closes a client whose replies do not fit. Any goroutine may call it.
func (s *Session) overflow() {
	if !s.killed.Swap(true) {
		s.engine.outputLimitCloses.Add(1)
		slog.Warn("closed a client that passed its output buffer limit, or the memory that is left", "client", s.Peer.Addr)
		s.post()
	}
}
