package engine

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// Call is a running command about the connection or the server, or a task. Beyond all that
// a command.Call has, it reaches its shards, its session and the engine.
type Call struct {
	*executor.Call
	Engine *Engine
}

// Handler runs such a command. It writes one reply, or returns the error to reply with.
type Handler func(c *Call) error

// Handle makes a row's handler of one.
func Handle(handler Handler) command.Handler {
	return func(c *command.Call) error { return handler(Of(c)) }
}

// Of returns the Call that a narrow one is part of: for an observer, or a hook of the mutation path.
func Of(c *command.Call) *Call { return widen(executor.Of(c)) }

func widen(c *executor.Call) *Call { return c.Outer.(*Call) }

// Narrow returns the call as a data command sees it.
func (c *Call) Narrow() *command.Call { return &c.Call.Call }

// Session returns whose command it is. It is nil in a task, and for a key that expires or is evicted.
func (c *Call) Session() *session.Session { return session.Of(c.Call) }

// Nested is as executor.Call's.
func (c *Call) Nested(reply *resp.Writer) *Call { return widen(c.Call.Nested(reply)) }

// Caller returns the script's call if this is one of its commands, or else nil.
func (c *Call) Caller() *Call {
	if caller := c.Call.Caller(); caller != nil {
		return widen(caller)
	}
	return nil
}

// Shows reports whether walks over the keys should show one. See admission.Routing.
func (c *Call) Shows(key []byte) bool { return c.Engine.Routing().Shows(key) }

// Push sends an encoded message to a session, which may be the call's own. See session.Session.Push.
func (c *Call) Push(to *session.Session, message []byte) { to.Push(c.Call, message) }

// Deliver is Push for a Message, and reports whether the session is still open.
func (c *Call) Deliver(to *session.Session, m *session.Message) (open bool) {
	return to.Deliver(c.Call, m)
}

// FlushPushes writes the pushes that wait for the call's session ahead of the reply that comes next.
func (c *Call) FlushPushes() { c.Session().FlushPushes(c.Call) }

// The rest are for commands of class SessionState.

// SetUser logs the call's session in.
func (c *Call) SetUser(u *session.User) { c.Session().LogIn(c.Call, u) }

// SetRESP3 changes the protocol of the call's session, starting with this reply.
func (c *Call) SetRESP3(on bool) {
	c.Session().SetRESP3(on)
	c.Reply.RESP3 = on
}

// Quit closes the connection after the reply to this command.
func (c *Call) Quit() {
	c.Session().Quit()
	c.EndBatch()
}

// ResetSession puts the call's session back as it was when it connected.
func (c *Call) ResetSession() {
	c.Session().Reset()
	c.DB, c.Reply.RESP3 = 0, false
}
