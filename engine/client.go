package engine

import (
	"github.com/darterdb/darter/resp"
)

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
}

// applyReplyMode drops the reply just written, unless it confirms a subscription.
func (s *Session) applyReplyMode(out *resp.Writer, mark int, cmd *Command) {
	if cmd == nil || cmd.Flags&PubSub == 0 || cmd.Class != SessionState {
		out.Buf = out.Buf[:mark]
	}
	switch s.replyMode {
	case ReplySkipNext:
		s.replyMode = replySkipThis
	case replySkipThis:
		s.replyMode = ReplyOn
	}
}

// SetRESP3 changes the protocol of the call's session, starting with this reply.
func (c *Call) SetRESP3(on bool) {
	c.Session.resp3, c.Reply.RESP3 = on, on
	c.Session.pushRESP3.Store(on)
}

// RESP3 reports the session's protocol. Any goroutine may call it.
func (s *Session) RESP3() bool { return s.pushRESP3.Load() }

// SetSubscriptions records how many channels and patterns the session has. With
// any, a RESP2 session takes only Subscribed commands.
func (s *Session) SetSubscriptions(n int) {
	s.Subscriptions = n
	s.subscribed.Store(n > 0)
	s.listening.Store(n > 0 || s.monitoring)
}

// EndSubscriptions is SetSubscriptions for another's call, which holds all shards. While
// tell runs, the session still gets messages, but already takes any command if none is left.
func (s *Session) EndSubscriptions(left int, tell func()) {
	s.subscribed.Store(left > 0)
	tell()
	s.SetSubscriptions(left)
}

// SetListening marks a session that monitors the server. Like a subscriber, it has
// no idle timeout, and the output limits of the pubsub class.
func (s *Session) SetListening(on bool) {
	s.monitoring = on
	s.SetSubscriptions(s.Subscriptions)
}

// Monitoring reports what SetListening last set.
func (s *Session) Monitoring() bool { return s.monitoring }

// Quit closes the connection after the reply to this command.
func (c *Call) Quit() { c.Session.quitting, c.yield = true, true }

// ResetSession puts the call's session back as it was when it connected.
func (c *Call) ResetSession() {
	s := c.Session
	s.endTransaction()
	s.detachAll()
	s.Name, s.NoTouch, s.NoEvict, s.ReadsCopies, s.replyMode = "", false, false, false, ReplyOn
	s.logOut()
	c.Select(0)
	c.SetRESP3(false)
}

// Kill closes the connection at once. Any goroutine may call it.
func (s *Session) Kill() {
	s.killed.Store(true)
	s.post()
}

// Killed reports whether the connection has been closed by force. Any goroutine may call it.
func (s *Session) Killed() bool { return s.killed.Load() }

// Drain closes the connection once it has answered what it has received. Any goroutine may call it.
func (s *Session) Drain() {
	if !s.draining.Swap(true) {
		s.post()
	}
}

// Listening reports whether the session subscribes or monitors. Any goroutine may call it.
func (s *Session) Listening() bool { return s.listening.Load() }

// Status is what CLIENT LIST shows of a session, beside its fields.
type Status struct {
	DB          int
	IdleSeconds int64
	// LastCommand is nil before the first, and after an unknown one.
	LastCommand *Command
	// Queued is the length of the open transaction, or -1.
	Queued                           int
	InputBytes, OutputBytes, TxBytes int64
	// Blocked is true of a session that waits for keys, or for a pause to end.
	Blocked    bool
	HasTimeout bool
}

// Status describes a session. The caller must hold all shards, unless it is its own.
func (s *Session) Status() Status {
	status := Status{
		DB: s.db, IdleSeconds: s.engine.seconds.Load() - s.lastActive.Load(), LastCommand: s.lastCommand.Load(),
		Queued: int(s.txLength.Load()) - 1, InputBytes: s.inputBytes.Load(), TxBytes: s.txBytes.Load(),
		OutputBytes: s.outputBytes.Load() + s.pushes.size.Load(), Blocked: s.paused.Load(),
	}
	if w := s.waiter.Load(); w != nil && !w.done.Load() {
		status.Blocked, status.HasTimeout = true, w.timer != nil
	}
	return status
}

// Attachment is a place in every session for a layer's own state, under the same
// rules as the session's exported fields.
type Attachment[T any] struct{ slot int }

// NewAttachment reserves a place, before Start. When a session that has used it is
// reset or closed, detach is called, perhaps with no shard held, and the state dropped.
func NewAttachment[T any](e *Engine, detach func(s *Session, state *T)) Attachment[T] {
	e.detachers = append(e.detachers, func(s *Session, state any) { detach(s, state.(*T)) })
	return Attachment[T]{len(e.detachers) - 1}
}

// Get returns the session's state, or nil.
func (a Attachment[T]) Get(s *Session) *T {
	state, _ := s.attachments[a.slot].(*T)
	return state
}

// Ensure returns the session's state, which starts as the zero value.
func (a Attachment[T]) Ensure(s *Session) *T {
	if s.attachments[a.slot] == nil {
		s.attachments[a.slot] = new(T)
	}
	return a.Get(s)
}

// Attached returns the session's attachment of a type, or nil: for a package that
// describes a session without owning the Attachment.
func Attached[T any](s *Session) *T {
	for _, state := range s.attachments {
		if found, ok := state.(*T); ok {
			return found
		}
	}
	return nil
}

func (s *Session) detachAll() {
	for slot, state := range s.attachments {
		if state != nil {
			s.engine.detachers[slot](s, state)
			s.attachments[slot] = nil
		}
	}
}
