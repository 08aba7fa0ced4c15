package proxy

import (
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

const (
	// ownerTimeouts is how many node timeouts a part waits for an owner: enough for an election and a failover.
	ownerTimeouts = 4
	retryInterval = 20 * time.Millisecond
)

// carry settles each of the parts, unless the client goes first.
func (r *run) carry(parts []*part) {
	var deadline time.Time
	for len(parts) > 0 {
		m, changed := r.proxy.node.Watch()
		began := time.Now()
		if m == nil {
			break
		} else if deadline.IsZero() {
			deadline = began.Add(ownerTimeouts * m.Policy.Timeout)
		}
		if late := began.After(deadline); late || !slices.ContainsFunc(parts, func(p *part) bool { return p.waits(m) }) {
			parts = r.sift(r.attempt(m, parts))
			if late || len(parts) == 0 {
				break
			}
			if r.Gone != nil || parts[0].refusedBy != "" {
				deadline = deadline.Add(time.Since(began)) // the far node may rightly have taken long
			}
		}
		select {
		case <-changed:
		case <-time.After(retryInterval):
		case <-r.Gone:
			return
		}
	}
	for _, p := range parts {
		p.settle(errorReply(errDown))
	}
}

// attempt sends parts to their owners, all at once, and returns them with what came back.
// A spread's part comes back in pieces.
func (r *run) attempt(m *layout.Map, parts []*part) (calls []*call) {
	var done sync.WaitGroup
	add := func(p *part) {
		node := p.destination(m)
		p.sent, p.reply = false, nil
		if node == "" {
			p.settle(errorReply(errDown))
			return
		}
		at := slices.IndexFunc(calls, func(c *call) bool { return c.node == node })
		if at < 0 {
			at = len(calls)
			calls = append(calls, &call{node: node, room: &r.room, done: done.Done})
		}
		calls[at].parts = append(calls[at].parts, p)
	}
	for _, p := range parts {
		if p.spread == nil {
			add(p)
			continue
		}
		for _, piece := range p.spread.divide(m, p) {
			add(piece)
		}
	}
	to := r.route
	for _, c := range calls {
		to.node = c.node
		if r.Gone != nil || r.keeps {
			r.callAlone(r.proxy.pool.lend(to, m.Epoch), c)
		} else {
			done.Add(1)
			r.proxy.pool.share(to, r.Session.ID, m.Epoch).send(c)
		}
	}
	done.Wait()
	return calls
}

// callAlone makes a call on a lent link. If the client disconnects, the far node ends the blocking
// wait. That way an element is either in a reply or was never popped.
func (r *run) callAlone(l *link, c *call) {
	done := make(chan struct{})
	c.done = func() { close(done) }
	l.send(c)
	select {
	case <-done:
	case <-r.Gone:
		l.end()
		<-done
	}
	if reply := c.parts[0].reply; r.keeps && reply != nil && !isError(reply) {
		r.kept = l
	} else {
		r.proxy.pool.giveBack(l)
	}
}

// sift settles the parts that are done, and returns those to be sent again, in their order.
func (r *run) sift(calls []*call) (again []*part) {
	for _, c := range calls {
		var passed *slot.Set // the slots of later parts that are done
		from := len(again)
		if r.writes && slices.ContainsFunc(c.parts, func(p *part) bool { return p.reply == nil || p.redirected() }) {
			passed = new(slot.Set)
		}
		for _, p := range slices.Backward(c.parts) {
			switch {
			case p.reply == nil && r.clientGone():
				continue
			case p.reply == nil && p.sent && p.writes:
				p.settle(errorReply(errUnknown))
			case p.reply != nil && !p.redirected():
				p.settle(p.reply)
			case passed != nil && passed.Has(p.slot):
				p.settle(errorReply(errOvertaken))
			default:
				if p.reply != nil {
					p.refusedBy, p.reply = c.node, nil
				}
				again = append(again, p)
				continue
			}
			if passed != nil {
				p.addSlots(passed)
			}
		}
		slices.Reverse(again[from:])
	}
	return again
}

func (p *part) addSlots(to *slot.Set) {
	to.Add(p.slot)
	for _, key := range p.keys {
		to.Add(p.spread.slots[key])
	}
}

func (r *run) clientGone() bool {
	select {
	case <-r.Gone:
		return true
	default:
		return false
	}
}
