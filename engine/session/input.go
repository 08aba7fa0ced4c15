package session

import (
	"log/slog"
	"time"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/resp/scratch"
)

const (
	// readAheadBytes is how much is read from a client whose commands cannot run
	// yet. It is generous because many clients send a whole pipeline before they
	// read any reply.
	readAheadBytes = 64 << 20
	// While too many requests wait, a session that is held back reads only minReadAheadBytes
	// ahead. Any other has one part in crowdedShare of what all may have.
	minReadAheadBytes, crowdedShare = 16 << 10, 16
	// A buffer above trimBytes is exchanged if it is this many times as large as it has to be.
	trimBytes, trimFactor = 16 << 10, 4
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
	session    *Session
	parser     resp.Parser
	buf        []byte
	read       int
	needsInput bool // it holds no whole request
	ended      bool // no more will be taken
	paused     bool
	deadlock   *time.Timer
	abandoned  bool
}

func (in *input) unread() []byte {
	if in.abandoned {
		return nil
	}
	return in.buf[in.read:]
}

func (in *input) consume(n int) {
	in.read += n
	in.needsInput = in.needsInput || len(in.unread()) == 0
}

// abandon drops the rest of the input: the session closes after its replies.
func (in *input) abandon() { in.abandoned, in.ended, in.needsInput = true, true, true }

// Receive takes bytes from the client, and runs the requests that they complete.
// The bytes are not used after it returns.
func (s *Session) Receive(data []byte) {
	if s.input.reserve(len(data)) {
		s.input.buf = append(s.input.buf, data...)
		s.input.received(len(data))
	}
}

// Missing returns how much a large request that has begun still lacks, at least, or 0.
func (s *Session) Missing() int {
	in := &s.input
	if need := in.parser.Need(); need >= largeBytes && in.needsInput && !in.ended {
		return need - len(in.unread())
	}
	return 0
}

// ReceiveInto is Receive without the copy, for n bytes that have arrived. Read fills
// the start of the room, and returns how much.
func (s *Session) ReceiveInto(n int, read func(room []byte) int) {
	if s.input.reserve(n) {
		in, end := &s.input, len(s.input.buf)
		n = read(in.buf[end : end+n])
		in.buf = in.buf[:end+n]
		s.input.received(n)
	}
}

// reserve reports whether n more bytes are wanted, and have room.
func (in *input) reserve(n int) bool {
	s := in.session
	if in.ended || s.closed {
		return false
	}
	if in.buf == nil {
		in.buf = s.loop.pool.takeBuffer()
	}
	if len(in.buf)+n > cap(in.buf) && !in.grow(n) {
		in.refuse("closed a client whose input is too large for the memory that is left", int64(len(in.unread())))
		return false
	}
	return true
}

func (in *input) received(n int) {
	s := in.session
	s.loop.traffic.Reads.Add(1)
	s.loop.traffic.BytesIn.Add(int64(n))
	s.noteActivity()
	in.needsInput = false
	s.loop.gather(s, n)
}

// grow makes room in proportion to what has arrived, whatever was declared.
func (in *input) grow(n int) (fits bool) {
	s := in.session
	unread := in.unread()
	size := 2 * (len(unread) + n)
	if need := in.parser.Need(); need >= len(unread)+n {
		size = min(size, need+need/8)
	}
	if s.batch == nil && len(unread)+n <= cap(in.buf) && in.read >= len(unread) {
		in.buf = append(in.buf[:0], unread...)
	} else if headroom.Allows(size + in.argumentBytes()) {
		old := in.buf
		in.buf = append(scratch.Get(size), unread...)
		if s.batch == nil {
			scratch.Put(old)
		}
	} else {
		return false
	}
	in.read = 0
	return true
}

// argumentBytes is what the arguments of an unfinished request will take, beside their text.
func (in *input) argumentBytes() int { return in.parser.Arrived() * argumentOverhead }

func (in *input) refuse(message string, bytes int64) {
	s := in.session
	in.abandon()
	if !s.killed.Swap(true) {
		s.loop.traffic.QueryLimitCloses.Add(1)
		slog.Warn(message, "client", s.Peer.Addr, "bytes", bytes)
		s.Wake()
	}
}

// EndOfInput says that the client has closed its side. What it sent is still run
// and answered, up to a command that would block.
func (s *Session) EndOfInput() {
	s.input.ended = true
	s.loop.runNow(s)
}

// regulate frees, bounds or pauses the input after the session has advanced.
func (in *input) regulate() {
	s := in.session
	waiting := len(in.unread())
	if waiting == 0 && s.batch == nil && in.buf != nil {
		s.loop.pool.putBuffer(in.buf)
		in.buf, in.read = nil, 0
	}
	publish(&s.shown.inputBytes, int64(waiting))
	if waiting == 0 && !in.paused && s.shown.txBytes.Load() == 0 {
		return
	}

	limit := s.registry.Settings.QueryBufferLimit.Get()
	if in.parser.Guest {
		limit = min(limit, guestInputBytes)
	}
	// A blocked client is still read from, to notice if it goes. A guest's wait is short.
	canPause := !in.needsInput && (s.blockedBy == nil || in.parser.Guest)
	held := s.shown.txBytes.Load()
	if !canPause {
		held += int64(waiting + in.argumentBytes())
	}
	if held > limit {
		in.refuse("closed a client that passed client-query-buffer-limit", held)
	}
	threshold := int(min(readAheadBytes, limit))
	if in.crowded() {
		threshold = min(threshold, in.shortReadAhead())
		if in.read > max(maxBatchBytes, waiting) {
			in.moveToFit()
		}
	}
	if in.paused {
		threshold /= 2
	}
	if pause := canPause && waiting > threshold && !in.ended; pause != in.paused {
		in.paused = pause
		s.transport.PauseReading(pause)
	}
	in.watchForDeadlock(in.paused && s.transport.Unsent() >= s.output.unsentLimit() && !s.killed.Load())
}

// crowded reports whether the session should hold as few requests as it can, since too many wait.
func (in *input) crowded() bool {
	s := in.session
	allowed := s.registry.maxWaiting.Load()
	if in.paused {
		allowed /= 2
	}
	// A client that has yet to read its replies may have to finish sending first.
	return allowed > 0 && s.registry.waiting.Load() > allowed && !s.output.full()
}

func (in *input) shortReadAhead() int {
	s := in.session
	if s.heldBack() {
		return minReadAheadBytes
	}
	return int(max(s.registry.maxWaiting.Load()/crowdedShare, minReadAheadBytes))
}

// heldBytes returns the memory of the requests that have yet to finish.
func (in *input) heldBytes() int64 {
	s, planned := in.session, 0
	if s.batch != nil {
		planned = s.planner.bytes + len(s.batch.Args)*argumentOverhead
	}
	// What has been run stays in the buffer for as long as anything follows it.
	if in.read > maxBatchBytes {
		planned = max(planned, in.read)
	}
	return int64(planned + len(in.unread()))
}

// trim moves the input out of a buffer that is far too large for it.
func (in *input) trim() {
	if s := in.session; !s.closed && cap(in.buf) > max(trimBytes, trimFactor*len(in.unread())) {
		in.moveToFit()
		s.countMemory()
	}
}

// moveToFit leaves the old buffer to the garbage collector, since a batch may point into it.
func (in *input) moveToFit() {
	unread := in.unread()
	in.buf, in.read = append(scratch.Get(len(unread)), unread...), 0
}

// watchForDeadlock restarts the wait at every event, so any progress puts it off.
func (in *input) watchForDeadlock(stuck bool) {
	s := in.session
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
