package session

import "github.com/darterdb/darter/engine/command"

// ReplyMode is the state that CLIENT REPLY sets.
type ReplyMode uint8

// The reply modes.
const (
	ReplyOn ReplyMode = iota
	ReplyOff
	ReplySkipNext
	replySkipThis
)

// The setters below are for the session's own commands of class SessionState.

// SetReplyMode switches replies on or off. Skipping does not end an off.
func (s *Session) SetReplyMode(mode ReplyMode) {
	if mode != ReplySkipNext || s.replyMode != ReplyOff {
		s.replyMode = mode
	}
	s.Muted = s.replyMode != ReplyOn
}

// SetRESP3 changes the protocol of the session's later batches, and of its pushes.
func (s *Session) SetRESP3(on bool) {
	s.resp3 = on
	s.shown.resp3.Store(on)
}

// RESP3 reports the session's protocol. Any goroutine may call it.
func (s *Session) RESP3() bool { return s.shown.resp3.Load() }

// SetSubscriptions records how many channels and patterns the session has.
func (s *Session) SetSubscriptions(n int) {
	s.Subscriptions = n
	s.shown.subscribed.Store(n > 0)
	s.shown.listening.Store(n > 0 || s.monitoring)
}

// takesOnlyPubSub reports whether the session may send only Subscribed commands.
func (s *Session) takesOnlyPubSub() bool { return s.shown.subscribed.Load() && !s.resp3 }

// EndSubscriptions is SetSubscriptions for another's call, which holds all shards. While
// tell runs, the session still gets messages, but already takes any command if none is left.
func (s *Session) EndSubscriptions(left int, tell func()) {
	s.shown.subscribed.Store(left > 0)
	tell()
	s.SetSubscriptions(left)
}

// SetMonitoring marks a session that monitors the server. Like a subscriber, it has
// no idle timeout, and the output limits of the pubsub class.
func (s *Session) SetMonitoring(on bool) {
	s.monitoring = on
	s.SetSubscriptions(s.Subscriptions)
}

// Monitoring reports what SetMonitoring last set.
func (s *Session) Monitoring() bool { return s.monitoring }

// Listening reports whether the session subscribes or monitors. Any goroutine may call it.
func (s *Session) Listening() bool { return s.shown.listening.Load() }

// Quit closes the connection once its present batch is back.
func (s *Session) Quit() { s.quitting = true }

// Reset puts the session back as it was when it connected.
func (s *Session) Reset() {
	s.planner.discardTransaction()
	s.registry.detachAll(s)
	s.SetLabel(&s.Name, "")
	s.DB = 0
	s.NoTouch, s.NoEvict, s.ReadOnlyMode = false, false, false
	s.SetReplyMode(ReplyOn)
	s.SetRESP3(false)
	s.logOut()
}

// Status is what CLIENT LIST shows of a session, beside its fields.
type Status struct {
	DB          int
	IdleSeconds int64
	// LastCommand is nil before the first, and after an unknown one.
	LastCommand *command.Row
	// Queued is the length of the open transaction, or -1.
	Queued                           int
	InputBytes, OutputBytes, TxBytes int64
	// TotalBytes is all the memory that the session holds.
	TotalBytes int64
	// Blocked is true of a session that waits for keys, or for a pause to end.
	Blocked    bool
	HasTimeout bool
	// Watches is true of a session that watches keys on this server.
	Watches bool
}

// Status describes a session. The caller must hold all shards, unless it is its own.
func (s *Session) Status() Status {
	shown := &s.shown
	status := Status{
		DB: s.DB, IdleSeconds: s.registry.seconds.Load() - shown.lastActive.Load(), LastCommand: shown.lastCommand.Load(),
		Queued: int(shown.txLength.Load()) - 1, InputBytes: shown.inputBytes.Load(), TxBytes: shown.txBytes.Load(),
		OutputBytes: shown.outputBytes.Load() + s.PushBytes.Load(), Blocked: shown.held.Load(),
		Watches: shown.watchBytes.Load() > 0,
	}
	// The count has the batch and a blocked command too, but is rounded.
	exact := status.InputBytes + status.OutputBytes + status.TxBytes + shown.kept.Load()
	status.TotalBytes = s.Peer.idleBytes() + max(exact, s.HeldBytes())
	if w := s.Waiter(); w != nil && !w.Done() {
		status.Blocked, status.HasTimeout = true, w.HasTimeout()
	}
	return status
}
