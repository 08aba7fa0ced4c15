package engine

import (
	"io"

	"github.com/darterdb/darter/resp"
)

// A session that forwards plans its batches as any other. When the next command of one
// is for another node, it goes to the Forwarder in place of the shards, together with
// those after it that can. That is decided as late as a redirect is, so none escapes.

// errLeaves stops a batch at a command that is to be forwarded. No client sees it.
const errLeaves = resp.Error("ERR the command is for another node")

// Forwarder runs commands on the nodes that own their keys. No method may block.
type Forwarder interface {
	// Admits reports whether a new session may ever forward, and Serves whether it does now.
	Admits(peer Peer) bool
	Serves(s *Session) bool
	// Claims reports whether a command without keys is the forwarder's to answer.
	Claims(s *Session, cmd *Command) bool
	// Forward answers the requests, in order, and then calls Done.
	Forward(f *Forwarding)
}

// Invocation is a command with its arguments.
type Invocation struct {
	Command *Command
	Args    [][]byte
}

// Request is what a client gets one reply to: a command, or the commands of an EXEC.
type Request struct {
	Commands []Invocation
	Exec     bool
	// Answer, if set, is the reply, and there is nothing to run.
	Answer string
}

// Forwarding is a run of one session's requests, which the user's rules have passed. One
// that blocks, is claimed or has a Watch is alone in it. All of it is valid until Done.
type Forwarding struct {
	Session  *Session
	Requests []Request
	Rules    Rules
	DB       int
	Reply    *resp.Writer
	// Watch is the forwarder's own state for WATCH, which sets it before Forward returns.
	// It comes back with each later WATCH and the EXEC, and may be closed more than once.
	Watch io.Closer
	// Gone is nil unless the request may block. It is closed once the client can send no
	// more. A command that is waiting then must end, with no reply.
	Gone chan struct{}

	batch *batch
	gone  bool
}

// Done hands the replies to the session, or closes it if they did not fit.
func (f *Forwarding) Done(fits bool) {
	if !fits {
		f.Session.overflow()
	}
	f.batch.finish()
}

// IsWatch reports whether the command is WATCH.
func (cmd *Command) IsWatch() bool { return cmd.Class == SessionState && cmd.Keys.First > 0 }

// forwards reports whether the next batch does. An EXEC goes the way that its WATCH went.
func (s *Session) forwards() bool {
	if s.watch != nil {
		return s.watch.forwarded != nil
	}
	return s.engine.Forwarder.Serves(s)
}

// leaves reports whether the commands of a session that forwards are for the forwarder.
func (t *target) leaves(e *Engine) bool {
	switch r := t.routing; {
	case t.watched:
		return true
	case r == nil:
		return e.Role() != Primary && (t.keyed || t.claimed) && !t.subscribes
	case t.claimed:
		return true
	case !t.keyed || t.subscribes:
		return false
	default:
		return t.crosses || !r.Served.Has(t.slot) && !r.Held.Has(t.slot)
	}
}

// forward hands over the batch's next requests, if the first is for the forwarder.
func (s *Session) forward(b *batch) bool {
	routing := s.engine.routing.Load()
	if b.routing == routing {
		return false
	}
	t, end := b.unitTarget(b.next, routing)
	if !t.leaves(s.engine) {
		return false
	}
	f := &Forwarding{Session: s, DB: s.db, Reply: &b.out, batch: b}
	if b.limits != nil {
		f.Rules = b.limits.rules
	}
	first := &b.ops[b.next]
	watches := first.kind == opRun && first.cmd.IsWatch()
	switch {
	case watches && s.watch != nil:
		f.Watch = s.watch.forwarded
	case t.watched:
		f.Watch = b.details[first.detail].watch.forwarded
	case t.flags&Blocking != 0 && first.kind == opRun:
		f.Gone = make(chan struct{})
	}
	f.take(end, t.claimed || t.watched || f.Gone != nil || s.replyMode != ReplyOn)

	b.mode = direct
	b.state.Store(started)
	b.pending.Store(1)
	s.forwarding = f
	if s.engine.Forwarder.Forward(f); watches && s.watch == nil {
		s.watch = &watch{forwarded: f.Watch}
	}
	return true
}

// take moves the ops up to end into the run and, unless they go alone, all that may follow.
// Those for this node's own keys go too, so that a pipeline over many slots is one run.
func (f *Forwarding) take(end int, alone bool) {
	b := f.batch
	commands := make([]Invocation, 0, len(b.ops)-b.next)
	for {
		ops, from := b.ops[b.next:end], len(commands)
		request := Request{Exec: ops[0].kind == opExecBegin}
		switch {
		case request.Exec:
			ops = ops[1 : len(ops)-1]
		case ops[0].kind == opQueued:
			request.Answer, ops = "+QUEUED\r\n", nil
		case ops[0].cmd == f.Session.engine.multi:
			request.Answer, ops = "+OK\r\n", nil
		}
		for i := range ops {
			commands = append(commands, Invocation{ops[i].cmd, ops[i].args})
		}
		request.Commands = commands[from:]
		f.Requests = append(f.Requests, request)
		if b.next = end; alone || end == len(b.ops) {
			return
		}
		var t target
		t, end = b.unitTarget(b.next, nil)
		o := &b.ops[b.next]
		planned := o.kind == opQueued || o.kind == opRun && o.cmd == f.Session.engine.multi
		if !planned && (!t.keyed || t.claimed || t.watched || t.subscribes || o.kind == opRun && t.flags&Blocking != 0) {
			return
		}
	}
}

// attend does for a session whose requests are away what settle does for a blocked one.
func (f *Forwarding) attend() {
	s := f.Session
	if f.Gone != nil && !f.gone && (s.input.ended || s.killed.Load() || s.draining.Load()) {
		f.gone = true
		close(f.Gone)
	}
	s.takePushes()
}

func (f *Forwarding) end() {
	s := f.Session
	if s.forwarding = nil; f.gone && len(f.Reply.Buf) == 0 {
		s.input.abandon()
	}
	if s.replyMode != ReplyOn {
		s.applyReplyMode(f.Reply, 0, nil)
	}
}

// resend plans a command again that was blocked on keys which have left.
func (s *Session) resend(w *Waiter) {
	b := s.loop.takeBatch()
	b.session, b.routing, b.forwards, b.refusals, b.limits = s, unchecked, true, nil, nil
	b.add(s.engine, w.cmd, w.blocked.args)
	s.batch = b
}
