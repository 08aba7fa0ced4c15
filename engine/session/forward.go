package session

import (
	"io"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

// A session that forwards plans its batches as any other. When the next command of one
// is for another node, it goes to the Forwarder in place of the shards, together with
// those after it that can. That is decided as late as a redirect is, so none escapes.

// Forwarder runs commands on the nodes that own their keys. No method may block.
type Forwarder interface {
	// Admits reports whether a new session may ever forward, and Serves whether it does now.
	Admits(peer Peer) bool
	Serves(s *Session) bool
	// Claims reports whether a command without keys is the forwarder's to answer.
	Claims(s *Session, cmd *command.Row) bool
	// Forward answers the requests, in order, and then calls Done.
	Forward(f *Forwarding)
}

// Request is what a client gets one reply to: a command, or the commands of an EXEC.
type Request struct {
	Commands []executor.Invocation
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

	batch *executor.Batch
	gone  bool
}

// Done hands the replies to the session, or closes it if they did not fit.
func (f *Forwarding) Done(fits bool) {
	if !fits {
		f.Session.output.overflow()
	}
	f.batch.Finish()
}

// forwards reports whether the next batch does. An EXEC goes the way that its WATCH went.
func (p *planner) forwards() bool {
	if p.watch != nil {
		return p.watch.Forwarded != nil
	}
	return p.session.registry.Forwarder.Serves(p.session)
}

// isForForwarder reports whether a target of a session that forwards is one that it does forward.
func (p *planner) isForForwarder(t *target) bool {
	switch r := t.Routing; {
	case t.watched:
		return true
	case r == nil:
		isReplica := p.session.registry.executor.Gate.State().Role != admission.Primary
		return isReplica && (t.Keyed || t.claimed) && !t.subscribes
	case t.claimed:
		return true
	case !t.Keyed || t.subscribes:
		return false
	default:
		return t.Crosses || !r.Served.Has(t.Slot) && !r.Held.Has(t.Slot)
	}
}

// forward hands over the batch's next requests, if the first is for the forwarder.
func (p *planner) forward(b *executor.Batch) bool {
	s := p.session
	routing := s.registry.executor.Gate.State().Routing
	if b.Routing == routing {
		return false
	}
	t, end := p.nextTarget(b, routing)
	if !p.isForForwarder(&t) {
		return false
	}
	f := &Forwarding{Session: s, DB: s.DB, Reply: &b.Out, batch: b}
	if p.limits != nil {
		f.Rules = p.limits.rules
	}
	first := &b.Ops[b.Next]
	watches := first.Kind == executor.OpRun && first.Command.IsWatch()
	switch {
	case watches && p.watch != nil:
		f.Watch = p.watch.Forwarded
	case t.watched:
		f.Watch = b.WatchOf(first).Forwarded
	case t.Flags&command.Blocking != 0 && first.Kind == executor.OpRun:
		f.Gone = make(chan struct{})
	}
	f.take(end, t.claimed || t.watched || f.Gone != nil || s.Muted)

	b.SentElsewhere()
	s.forwarding = f
	s.registry.Forwarder.Forward(f)
	if watches && p.watch == nil {
		p.watch = &executor.Watch{Forwarded: f.Watch}
	}
	return true
}

// take moves the ops up to end into the run and, unless they go alone, all that may follow.
// Those for this node's own keys go too, so that a pipeline over many slots is one run.
func (f *Forwarding) take(end int, alone bool) {
	b := f.batch
	commands := make([]executor.Invocation, 0, len(b.Ops)-b.Next)
	for {
		ops, from := b.Ops[b.Next:end], len(commands)
		request := Request{Exec: ops[0].Kind == executor.OpExecBegin, Answer: f.answerTo(&ops[0])}
		switch {
		case request.Exec:
			ops = ops[1 : len(ops)-1]
		case request.Answer != "":
			ops = nil
		}
		for i := range ops {
			commands = append(commands, executor.Invocation{Command: ops[i].Command, Args: ops[i].Args})
		}
		request.Commands = commands[from:]
		f.Requests = append(f.Requests, request)
		b.Next = end
		if alone || end == len(b.Ops) {
			return
		}
		var t target
		t, end = f.Session.planner.nextTarget(b, nil)
		o := &b.Ops[b.Next]
		blocks := o.Kind == executor.OpRun && t.Flags&command.Blocking != 0
		if f.answerTo(o) == "" && (!t.Keyed || t.claimed || t.watched || t.subscribes || blocks) {
			return
		}
	}
}

// answerTo returns the reply to an op that the planner has already carried out, or "".
func (f *Forwarding) answerTo(o *executor.Op) string {
	switch {
	case o.Kind == executor.OpQueued:
		return "+QUEUED\r\n"
	case o.Kind == executor.OpRun && o.Command == f.Session.registry.transactions.multi:
		return "+OK\r\n"
	}
	return ""
}

// attend does for a session whose requests are away what settle does for a blocked one.
func (f *Forwarding) attend() {
	s := f.Session
	if f.Gone != nil && !f.gone && (s.input.ended || s.isEnding()) {
		f.gone = true
		close(f.Gone)
	}
	s.output.takePushes()
}

func (f *Forwarding) end() {
	s := f.Session
	s.forwarding = nil
	if f.gone && len(f.Reply.Buf) == 0 {
		s.input.abandon()
	}
	if s.Muted {
		s.Sender().Mute(f.Reply, 0, nil)
	}
}

// planAgain returns a batch for a command that was blocked on keys which have left.
func (p *planner) planAgain(blocked executor.Invocation) *executor.Batch {
	b := p.session.loop.pool.takeBatch(p.session)
	b.Routing, b.Forwards = admission.Unchecked, true
	b.Add(blocked.Command, blocked.Args)
	p.limits = nil // so that it is checked again
	return b
}
