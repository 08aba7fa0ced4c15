package engine

import (
	"log/slog"
	"time"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp/scratch"
)

const (
	// readAheadBytes is how much is read from a client whose commands cannot run
	// yet. It is generous because many clients send a whole pipeline before they
	// read any reply.
	readAheadBytes = 64 << 20
	// guestInputBytes bounds the input of a client that has yet to log in.
	guestInputBytes = 1 << 20
	// argumentOverhead is about what an argument takes once it is parsed and routed.
	argumentOverhead = 48
	// deadlockTimeout ends a client that can neither be read from nor written to.
	deadlockTimeout = time.Minute
)

// input is the bytes received and not yet planned. While the session has a batch,
// its arguments point into buf, which may then grow but not be overwritten.
type input struct {
	buf       []byte
	read      int
	starved   bool // it holds no whole request
	ended     bool // no more will be taken
	paused    bool
	deadlock  *time.Timer
	abandoned bool
}

func (in *input) unread() []byte {
	if in.abandoned {
		return nil
	}
	return in.buf[in.read:]
}

func (in *input) consume(n int) {
	in.read += n
	in.starved = in.starved || len(in.unread()) == 0
}

// abandon drops the rest of the input: the session closes after its replies.
func (in *input) abandon() { in.abandoned, in.ended, in.starved = true, true, true }

// Receive takes bytes from the client, and runs the requests that they complete.
// The bytes are not used after it returns.
func (s *Session) Receive(data []byte) {
	if s.reserveInput(len(data)) {
		s.input.buf = append(s.input.buf, data...)
		s.received(len(data))
	}
}

// Missing returns how much a large request that has begun still lacks, at least, or 0.
func (s *Session) Missing() int {
	in := &s.input
	if need := s.parser.Need(); need >= largeBytes && in.starved && !in.ended {
		return need - len(in.unread())
	}
	return 0
}

// ReceiveInto is Receive without the copy, for n bytes that have arrived. Read fills
// the start of the room, and returns how much.
func (s *Session) ReceiveInto(n int, read func(room []byte) int) {
	if s.reserveInput(n) {
		in, end := &s.input, len(s.input.buf)
		n = read(in.buf[end : end+n])
		in.buf = in.buf[:end+n]
		s.received(n)
	}
}

// reserveInput reports whether n more bytes are wanted, and have room.
func (s *Session) reserveInput(n int) bool {
	in := &s.input
	if in.ended || s.closed {
		return false
	}
	if in.buf == nil {
		in.buf = s.loop.takeBuffer()
	}
	if len(in.buf)+n > cap(in.buf) && !s.growInput(n) {
		s.refuseInput("closed a client whose input is too large for the memory that is left", int64(len(in.unread())))
		return false
	}
	return true
}

func (s *Session) received(n int) {
	s.loop.reads.Add(1)
	s.loop.bytesIn.Add(int64(n))
	publish(&s.lastActive, s.engine.seconds.Load())
	if s.input.starved = false; n >= largeBytes {
		s.advance()
	} else {
		s.arrived()
	}
}

// growInput makes room in proportion to what has arrived, whatever was declared.
func (s *Session) growInput(n int) (fits bool) {
	in := &s.input
	unread := in.unread()
	size := 2 * (len(unread) + n)
	if need := s.parser.Need(); need >= len(unread)+n {
		size = min(size, need+need/8)
	}
	if s.batch == nil && len(unread)+n <= cap(in.buf) && in.read >= len(unread) {
		in.buf = append(in.buf[:0], unread...)
	} else if headroom.Allows(size + s.argumentBytes()) {
		old := in.buf
		if in.buf = append(scratch.Get(size), unread...); s.batch == nil {
			scratch.Put(old)
		}
	} else {
		return false
	}
	in.read = 0
	return true
}

// argumentBytes is what the arguments of an unfinished request will take, beside their text.
func (s *Session) argumentBytes() int { return s.parser.Arrived() * argumentOverhead }

func (s *Session) refuseInput(message string, bytes int64) {
	s.input.abandon()
	if !s.killed.Swap(true) {
		s.engine.queryLimitCloses.Add(1)
		slog.Warn(message, "client", s.Peer.Addr, "bytes", bytes)
		s.post()
	}
}

// EndOfInput says that the client has closed its side. What it sent is still run
// and answered, up to a command that would block.
func (s *Session) EndOfInput() {
	s.input.ended = true
	s.advance()
}

// regulateInput frees, bounds or pauses the input after the session has advanced.
func (s *Session) regulateInput() {
	in := &s.input
	waiting := len(in.unread())
	if waiting == 0 && s.batch == nil && in.buf != nil {
		s.loop.putBuffer(in.buf)
		in.buf, in.read = nil, 0
	}
	publish(&s.inputBytes, int64(waiting))
	if waiting == 0 && !in.paused && s.txBytes.Load() == 0 {
		return
	}

	limit := s.engine.Settings.QueryBufferLimit.Get()
	if s.parser.Guest {
		limit = min(limit, guestInputBytes)
	}
	// A blocked client is still read from, to notice if it goes. A guest's wait is short.
	canPause := !in.starved && (s.blockedBy == nil || s.parser.Guest)
	held := s.txBytes.Load()
	if !canPause {
		held += int64(waiting + s.argumentBytes())
	}
	if held > limit {
		s.refuseInput("closed a client that passed client-query-buffer-limit", held)
	}
	threshold := int(min(readAheadBytes, limit))
	if in.paused {
		threshold /= 2
	}
	if pause := canPause && waiting > threshold && !in.ended; pause != in.paused {
		in.paused = pause
		s.transport.PauseReading(pause)
	}
	s.watchForDeadlock(in.paused && s.transport.Unsent() >= s.unsentLimit() && !s.killed.Load())
}

// watchForDeadlock restarts the wait at every event, so any progress puts it off.
func (s *Session) watchForDeadlock(stuck bool) {
	in := &s.input
	if in.deadlock != nil {
		in.deadlock.Stop()
		in.deadlock = nil
	}
	if stuck {
		in.deadlock = time.AfterFunc(deadlockTimeout, func() {
			if !s.killed.Load() {
				slog.Warn("closed a client that keeps sending but reads no replies", "client", s.Peer.Addr)
				s.Kill()
			}
		})
	}
}
