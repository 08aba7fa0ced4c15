package proxy

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// watch is a client's WATCH, which a lent link's session holds until the EXEC. If that
// link is lost or its node gives the slot up, the EXEC fails as if a key had changed.
type watch struct {
	pool    *pool
	unwatch *command.Row
	link    *link // nil until a WATCH has succeeded
	slot    slot.Slot
	dirty   bool
}

// answer returns the reply to a WATCH or to the EXEC.
func (w *watch) answer(r *run, p part) []byte {
	if p.exec {
		defer w.Close()
	}
	switch {
	case p.reply != nil:
		return p.reply
	case w.link == nil:
		r.keeps = !p.exec
		r.carry([]*part{&p})
		w.link, w.slot = r.kept, p.slot
		return p.reply
	case p.keyed && p.slot != w.slot:
		return errorReply(admission.ErrCrossSlot)
	}
	// After AUTH, HELLO or SELECT the link's session is no longer like the client's.
	r.route.node = w.link.route.node
	if !w.dirty && r.route == w.link.route {
		done := make(chan struct{})
		w.link.send(&call{parts: []*part{&p}, room: &r.room, done: func() { close(done) }})
		<-done
	}
	switch {
	case p.reply != nil && !p.redirected():
		return p.reply
	case p.reply == nil && p.sent && p.writes:
		return errorReply(errUnknown)
	}
	out := resp.Writer{RESP3: r.Reply.RESP3}
	w.dirty = true
	if p.exec {
		out.NullArray()
	} else {
		out.OK()
	}
	return out.Buf
}

// Close gives the link back.
func (w *watch) Close() error {
	if l := w.link; l != nil {
		w.link = nil
		unwatch := &part{commands: []executor.Invocation{{Command: w.unwatch, Args: [][]byte{[]byte("UNWATCH")}}}}
		l.send(&call{parts: []*part{unwatch}, room: new(atomic.Int64), done: func() {
			if isError(unwatch.reply) {
				l.cut()
			}
			w.pool.giveBack(l)
		}})
	}
	return nil
}
