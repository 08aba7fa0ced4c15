package tracking

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// options are those of CLIENT TRACKING ON, but for the prefixes.
type options struct {
	redirect                         *session.Session
	broadcast, optIn, optOut, noLoop bool
}

func (o *options) selective() bool { return o.optIn || o.optOut }

// tracker is one client, from when it turns tracking on until it turns it off.
type tracker struct {
	options
	session  *session.Session
	prefixes []string // sorted
	// excepted says that CLIENT CACHING has reversed the mode for the next command.
	// It belongs to the session's commands.
	excepted bool
	stopped  atomic.Bool
	broken   atomic.Bool // the redirect's connection has been found closed
}

// wantsReads reports whether the keys that the present command reads are tracked.
func (t *tracker) wantsReads() bool {
	if t.selective() {
		return t.optIn == t.excepted
	}
	return !t.broadcast
}

const (
	invalidateHead2 = "*3\r\n$7\r\nmessage\r\n$20\r\n__redis__:invalidate\r\n"
	invalidateHead3 = ">2\r\n$10\r\ninvalidate\r\n"
	// maxScratchBytes is the largest buffer that a shard keeps between messages.
	maxScratchBytes = 1 << 20
)

var (
	// someKeys is followed by an array of keys.
	someKeys = session.Message{Head2: []byte(invalidateHead2), Head3: []byte(invalidateHead3)}
	allKeys  = session.Message{Head2: []byte(invalidateHead2 + "$-1\r\n"), Head3: []byte(invalidateHead3 + "_\r\n")}
)

// invalidation returns the message for the keys that write writes. It is valid
// until the shard encodes another.
func (state *shardState) invalidation(keys int, write func(out *resp.Writer)) session.Message {
	out := &state.encoded
	out.Reset()
	out.Array(keys)
	write(out)
	message := someKeys
	message.Body = out.Buf
	if cap(out.Buf) > maxScratchBytes {
		out.Buf = nil
	}
	return message
}

// tellOfChange is send, unless the tracker made the change and asked not to hear of its own.
func (t *tracker) tellOfChange(c *engine.Call, by *session.Session, message session.Message) {
	if !t.noLoop || by != t.session {
		t.send(c, message)
	}
}

func (t *tracker) send(c *engine.Call, message session.Message) {
	switch {
	case t.stopped.Load():
	case t.redirect == nil && c.Session() == t.session && c.Resumed():
		// A blocked command's reply is written by now, but has yet to join the queue.
		if c.Reply.RESP3 {
			c.Reply.Raw(message.Head3)
			c.Reply.Raw(message.Body)
		}
	case t.redirect == nil:
		message.Head2 = nil
		c.Deliver(t.session, &message)
	case !c.Deliver(t.redirect, &message):
		t.broken.Store(true)
		notice := resp.Writer{RESP3: true}
		notice.Push(2)
		notice.String("tracking-redir-broken")
		notice.Int(t.redirect.ID)
		c.Deliver(t.session, &session.Message{Head3: notice.Buf})
	}
}

// Status is what CLIENT LIST shows of a session's tracking.
type Status struct {
	On, Broadcast, BrokenRedirect bool
	// Redirect is the id of the session that gets the messages, 0 if this one does,
	// or -1 if it does not track.
	Redirect int64
}

// StatusOf describes a session. The caller must hold all shards, unless it is its own.
func StatusOf(s *session.Session) Status {
	a := session.Attached[attachment](s)
	if a == nil || a.tracker == nil {
		return Status{Redirect: -1}
	}
	t := a.tracker
	status := Status{On: true, Broadcast: t.broadcast, BrokenRedirect: t.broken.Load()}
	if t.redirect != nil {
		status.Redirect = t.redirect.ID
	}
	return status
}

// On reports whether a session tracks keys. Its loop may ask between its batches.
func On(s *session.Session) bool {
	a := session.Attached[attachment](s)
	return a != nil && a.tracker != nil
}
