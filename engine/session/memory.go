package session

// A session counts what it holds at the end of each of its turns, and adds any change to
// its registry's total. Amounts are rounded down, so the usual session never touches that.

const (
	// idleBytes is what a connection takes with no buffers, and tlsBytes what TLS adds.
	idleBytes = 2 << 10
	tlsBytes  = 16 << 10

	// These are the units of buffers, of what layers keep, and of requests that the shards are working through.
	bufferGrain  = 4 << 10
	keptGrain    = 256
	runningGrain = 64 << 10
)

// Keep adds to the memory that a layer holds on the session's behalf, or takes from it.
// Any goroutine may call it.
func (s *Session) Keep(change int64) {
	after := s.shown.kept.Add(change)
	if after/keptGrain != (after-change)/keptGrain {
		s.Wake()
	}
}

// SetLabel sets the session's Name, LibName or LibVersion, and counts its memory.
func (s *Session) SetLabel(label *string, text string) {
	s.Keep(int64(len(text) - len(*label)))
	*label = text
}

// HeldBytes returns the session's share of ClientMemory.Held. Any goroutine may call it.
func (s *Session) HeldBytes() int64 { return s.shown.counted.Load() }

// Evict closes the connection to free its memory. Any goroutine may call it.
func (s *Session) Evict() {
	s.evicted.Store(true)
	s.Kill()
}

func (p *Peer) idleBytes() int64 {
	if p.TLS {
		return idleBytes + tlsBytes
	}
	return idleBytes
}

func (s *Session) countMemory() {
	shown := &s.shown
	buffers := shown.outputBytes.Load() + shown.txBytes.Load()
	kept := shown.kept.Load() &^ (keptGrain - 1)
	if buffers == 0 && s.input.buf == nil && s.blockedBy == nil && kept == s.HeldBytes() && !s.closed {
		return
	}
	if s.blockedBy != nil {
		kept += s.blockedBy.Bytes() &^ (keptGrain - 1)
	}
	buffers += s.PushBytes.Load()
	var waiting int64
	switch input := s.input.heldBytes(); {
	case s.batch == nil && s.input.needsInput, s.blockedBy != nil:
		buffers += input
	case s.heldBack(), s.output.full():
		waiting = input &^ (bufferGrain - 1)
	default:
		waiting = input &^ (runningGrain - 1)
	}
	if s.closed || s.Killed() {
		s.publishMemory(0, 0)
	} else {
		s.publishMemory(buffers&^(bufferGrain-1)+kept+waiting, waiting)
	}
}

// heldBack reports whether the session's requests wait for more than the shards' work.
func (s *Session) heldBack() bool { return s.stalled || s.throttle.notBefore != 0 }

func (s *Session) publishMemory(held, waiting int64) {
	if held == s.HeldBytes() && waiting == s.waitingBytes {
		return
	}
	r := s.registry
	moreWaiting := waiting - s.waitingBytes
	s.waitingBytes = waiting
	r.waiting.Add(moreWaiting)
	r.notWaiting.Add(held - s.shown.counted.Swap(held) - moreWaiting)
	for _, o := range r.executor.Keyspace.Observers().All {
		if o.Buffered != nil {
			o.Buffered()
		}
	}
}

// ClientMemory is what all clients hold beyond their idle connections, in bytes.
type ClientMemory struct {
	// Held is their requests, transactions, watched keys, blocked commands and unsent replies, and what layers Keep for them.
	Held int64
	// Waiting is the part of Held that is whole requests, which wait their turn.
	Waiting int64
}

// Memory returns what the clients hold.
func (r *Registry) Memory() ClientMemory {
	waiting := r.waiting.Load()
	return ClientMemory{Held: r.notWaiting.Load() + waiting, Waiting: waiting}
}

// ConnectionBytes returns what the connections would take if all were idle.
func (r *Registry) ConnectionBytes() int64 { return r.connectionBytes.Load() }

// LimitWaiting has clients read from sparingly while ClientMemory.Waiting is above some bytes. 0 means never.
func (r *Registry) LimitWaiting(bytes int64) { r.maxWaiting.Store(bytes) }

// trimBuffers takes back the buffers that are far larger than what is left in them.
func (r *Registry) trimBuffers() {
	var listeners, senders []*Session
	r.mu.Lock()
	for _, s := range r.open {
		if s.Listening() {
			listeners = append(listeners, s)
		}
		if s.shown.inputBytes.Load() > 0 {
			senders = append(senders, s)
		}
	}
	r.mu.Unlock()
	for _, s := range listeners {
		s.pushes.trim()
	}
	for _, s := range senders {
		s.loop.execute(s.input.trim)
	}
}
