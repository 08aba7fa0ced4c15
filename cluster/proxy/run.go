package proxy

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	errDown      = resp.Error("CLUSTERDOWN No node that owns the keys could be reached")
	errOvertaken = resp.Error("TRYAGAIN The slot changed its owner in the middle of the pipeline")
	errUnknown   = resp.Error("UNCONFIRMED The outcome of the write is unknown: the link to the node that owns its keys broke.")
	errWait      = resp.Error("ERR this connection's writes were forwarded, so they cannot be waited for here; use replication-mode quorum")
)

// run is a Forwarding on its way. It belongs to one goroutine.
type run struct {
	*session.Forwarding
	proxy  *Proxy
	route  route // but for the node
	writes bool
	single bool // there are no rules about slots
	// room is how many more bytes of replies the client may have. Links take from it.
	room atomic.Int64
	// If keeps is set, a lent link is stored in kept after its part is answered, instead of being given back.
	keeps bool
	kept  *link
}

func errorReply(err error) []byte {
	var out resp.Writer
	out.Error(err)
	return out.Buf
}

func isError(reply []byte) bool { return len(reply) > 0 && reply[0] == '-' }

// answer writes a reply for each request.
func (r *run) answer() {
	m := r.proxy.node.Map()
	r.single = m != nil && m.Policy.Single
	first := r.Requests[0]
	switch {
	case r.Watch != nil:
		r.Reply.Raw(r.Watch.(*watch).answer(r, r.partOf(first)))
	case first.Exec || hasKeys(first.Commands[0].Command):
		r.answerKeyed()
	case awaitsWrites(first.Commands[0].Command):
		r.Reply.Error(errWait)
	case m == nil:
		r.Reply.Error(errDown)
	case first.Commands[0].Command.Proxy == command.ProxyCursor:
		r.scan(m, first.Commands[0])
	default:
		r.askEverywhere(m, first.Commands)
	}
}

func (r *run) answerKeyed() {
	parts, due := make([]part, len(r.Requests)), make([]*part, 0, len(r.Requests))
	for i, request := range r.Requests {
		p := &parts[i]
		*p = r.partOf(request)
		if p.reply == nil {
			due = append(due, p)
		}
		// If one slot has moved, the whole spread is refused and sent again. Later writes must not overtake it.
		if p.spread != nil && r.writes {
			r.carry(due)
			due = due[:0]
		}
	}
	r.carry(due)
	for i := range parts {
		if p := &parts[i]; p.spread != nil {
			p.spread.join(r.Reply)
		} else {
			r.relay(p)
		}
	}
}

// relay passes a part's reply on. A read fails if there is no memory for that, and a write's client is closed.
func (r *run) relay(p *part) {
	mark, wasFull := r.Reply.Mark(), r.Reply.Full()
	r.Reply.Raw(p.reply)
	if r.Reply.Starved() && !wasFull && !p.writes {
		r.Reply.Rewind(mark)
		r.Reply.Raw(starved)
	}
}

func hasKeys(cmd *command.Row) bool {
	keys := cmd.Routed()
	return keys.First > 0 || keys.Count > 0 || keys.Find != nil
}

// partOf finds a request's slot. The part has a reply already if it is not to be sent.
func (r *run) partOf(request session.Request) part {
	if request.Answer != "" {
		return part{reply: []byte(request.Answer)}
	}
	p := part{commands: request.Commands, exec: request.Exec, writes: writes(request.Commands)}
	crosses := false
	var space [8]int
	for _, c := range request.Commands {
		if cmd := c.Command; p.exec && (!hasKeys(cmd) || cmd.Class == command.SessionState) && cmd.Proxy != command.ProxyAnyNode {
			return part{reply: errorReply(resp.Errorf(
				"EXECABORT Transaction discarded because of: '%s' cannot be in a transaction that is forwarded", cmd.Name))}
		} else if r.single {
			continue
		}
		for _, i := range c.Command.Routed().Indexes(space[:0], c.Args) {
			s := slot.Of(c.Args[i])
			crosses = crosses || p.keyed && s != p.slot
			p.slot, p.keyed = s, true
		}
	}
	if !crosses {
		return p
	}
	c := request.Commands[0]
	if p.exec || c.Command.Class < command.EachKeyArray {
		return part{reply: errorReply(admission.ErrCrossSlot)}
	} else if (len(c.Args)-1)%c.Command.Keys.Step != 0 {
		return part{reply: errorReply(command.ArityError(c.Command))}
	}
	p.spread, p.keys = newSpread(c)
	return p
}
