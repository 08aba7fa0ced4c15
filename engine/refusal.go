package engine

import "slices"

// Refusal turns commands away while something is the matter with the server. It
// is decided once for a whole batch, so that no shard can decide otherwise.
type Refusal struct {
	// Any refuses the commands that have any of these flags; 0 refuses all.
	Any Flags
	// Unless spares the commands that have any of these.
	Unless Flags
	Err    error
}

// refusals is the immutable list of those in force.
type refusals struct {
	all  []*Refusal
	busy *Refusal // one that is there because a script holds its shards
}

func (r *refusals) check(flags Flags) error {
	for _, refusal := range r.all {
		if (refusal.Any == 0 || flags&refusal.Any != 0) && flags&refusal.Unless == 0 {
			return refusal.Err
		}
	}
	return nil
}

// Refuse puts a refusal in force, or lifts it. Any goroutine may call it. While one
// that spares only AllowBusy commands is in force, sessions stop waiting for the
// shards and answer outside the order.
func (e *Engine) Refuse(refusal *Refusal, on bool) {
	e.mu.Lock()
	var next refusals
	if current := e.refusals.Load(); current != nil {
		next.all = slices.DeleteFunc(slices.Clone(current.all), func(other *Refusal) bool { return other == refusal })
	}
	if on {
		next.all = append(next.all, refusal)
	}
	for _, r := range next.all {
		if r.Any == 0 && r.Unless == AllowBusy {
			next.busy = r
		}
	}
	if len(next.all) == 0 {
		e.refusals.Store(nil)
	} else {
		e.refusals.Store(&next)
	}
	e.mu.Unlock()
	if on && next.busy == refusal {
		for _, s := range e.Sessions() {
			s.post()
		}
	}
}

// Refused returns the error for a command with these flags under the refusals
// that the call's batch was planned with: for a script to check its commands.
func (c *Call) Refused(flags Flags) error {
	if c.mayNotWrite(flags) {
		return readOnly.Err
	}
	if c.batch.refusals == nil {
		return nil
	}
	return c.batch.refusals.check(flags | AllowBusy)
}

// Refusing returns the error that a command with these flags would be turned away
// with now, or nil. Any goroutine may call it.
func (e *Engine) Refusing(flags Flags) error {
	if r := e.refusals.Load(); r != nil {
		return r.check(flags)
	}
	return nil
}

// Busy reports whether a script has held its shards for too long, so that a barrier
// may never complete.
func (e *Engine) Busy() bool { return e.busy() != nil }

func (e *Engine) busy() *Refusal {
	if r := e.refusals.Load(); r != nil {
		return r.busy
	}
	return nil
}

// withdraw takes back a batch that no shard has begun. The shards still refer to
// it, so the session goes on with a copy.
func (b *batch) withdraw() *batch {
	if !b.state.CompareAndSwap(waiting, withdrawn) {
		return nil
	}
	return &batch{session: b.session, ops: b.ops, keys: b.keys, details: b.details, next: b.next, out: b.out, need: b.need}
}

// runOutside answers the rest of a batch without any shard, while a script is busy.
func (e *Engine) runOutside(b *batch, busy error) {
	e.outsideMu.Lock()
	defer e.outsideMu.Unlock()
	c := e.outside.call
	e.outside.cursor = e.order.last()
	c.enter(b, shardSet{}, 0)
	c.Reply, b.mode = &b.out, direct
	for b.next < len(b.ops) {
		if o := &b.ops[b.next]; o.kind == opExecBegin || o.kind == opRun && o.flags&AllowBusy == 0 {
			c.refuseUnit(b, busy)
		} else {
			b.next++
			c.runOp(o)
		}
	}
	b.blockedBy, c.blockedBy = c.blockedBy, nil
	c.leave()
	e.outside.cursor = nil
}

// refuseUnit answers the next command or transaction with an error.
func (c *Call) refuseUnit(b *batch, err error) {
	o := &b.ops[b.next]
	if b.next++; o.kind == opExecBegin {
		tx := &b.details[o.detail]
		if b.next += tx.commands + 1; tx.watch != nil {
			c.Engine.dropWatch(tx.watch)
		}
		err = abortedBy(err)
	}
	c.Command = o.cmd
	c.Reject(o.cmd, err)
}
