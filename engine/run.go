package engine

import "github.com/darterdb/darter/shard"

const (
	// pauseReplyBytes of replies make a batch pause, so that a client that does
	// not read cannot have hundreds of large values copied for it.
	pauseReplyBytes = 1 << 20
)

// enter starts a visit to shards whose tokens the caller holds.
func (c *Call) enter(b *batch, held shardSet, at Place) {
	c.held, c.batch, c.place, c.logged, c.yield = held, b, at, 0, false
	c.Now, c.Session, c.inTx = c.host.cursor.time, b.session, false
	c.watched = c.Engine.observation.Load().watched
	for i := range held.all {
		w := c.Engine.workers[i]
		w.visitor = c
		w.shard.SetTime(c.Now)
		if w.shard.Expiry = c.Engine.expiryInForce; c.Replaying() {
			w.shard.Expiry = shard.Keep
			c.Session.replayer.begin(b, w)
		}
	}
}

// leave ends a visit, and returns the last effect that it could have seen.
func (c *Call) leave() Place {
	if g := c.Engine.governor.Load(); g != nil {
		c.govern(g)
	}
	if c.logged > 0 {
		c.Engine.rounds.noteEffects()
	}
	if c.logged > 0 && len(c.Engine.logs.gates) > 0 {
		for i := range c.held.all {
			c.Engine.workers[i].lastEffect = c.place
		}
	}
	need := c.lastSeen()
	c.batch, c.Session, c.Args, c.Reply, c.Command, c.hint = nil, nil, nil, nil, nil, nil
	return need
}

func (c *Call) lastSeen() (last Place) {
	if c.logged > 0 && len(c.Engine.logs.gates) > 0 {
		return c.place
	}
	for i := range c.held.all {
		last = max(last, c.Engine.workers[i].lastEffect)
	}
	return last
}

// runWhole runs a batch's ops in order, over all of its shards.
func (c *Call) runWhole(b *batch, at Place) {
	if !b.claim() {
		return
	}
	c.enter(b, b.shards, at)
	if b.task != nil {
		c.runTask(b.task)
	} else {
		c.runOps(b)
	}
	if c.logged > 0 {
		b.wroteAt = at
	}
	b.untenured = c.outOfTenure()
	// A batch that reveals nothing, such as a PING, waits for no round.
	if need := c.leave(); len(b.spans) > 0 || len(b.details) > 0 {
		b.need = max(b.need, need)
	}
	b.finish()
}

// runOps stops early, between commands, if the batch must wait for something. The
// session then sends the rest again.
func (c *Call) runOps(b *batch) {
	s, gated, restricted := b.session, len(c.Engine.logs.gates) > 0 || c.Engine.needsTenure, c.restricts(b.flags)
	c.Reply = &b.out
	b.reauthorize()
	for prefetched := int32(0); b.next < len(b.ops); {
		mark, logged, flags, joined := b.out.Mark(), c.logged, Flags(0), true
		if restricted {
			err := c.obstacle(b)
			if isHeld(err) {
				b.pausedIn.Store(c.Engine.pause.number)
				return
			} else if err == errLeaves { //nolint:errorlint // It is never wrapped.
				return
			}
			if joined = err == nil; !joined {
				c.refuseUnit(b, err)
			}
		}
		for joined {
			o := &b.ops[b.next]
			flags |= o.flags
			if o.firstKey+o.keyCount > prefetched && len(b.keys) > 1 {
				prefetched = min(o.firstKey+prefetchWindow, int32(len(b.keys)))
				c.prefetch(b.keys[o.firstKey:prefetched])
			}
			b.next++
			start := b.out.Mark()
			c.runOp(o)
			if joined = b.ops[b.next-1].joined; joined && start > pauseReplyBytes && c.spills(&b.out, start) && !c.Replaying() {
				b.skipReads()
			}
		}
		if s.replyMode != ReplyOn {
			s.applyReplyMode(&b.out, mark, c.Command)
		}
		if gated {
			b.noteReply(mark, flags, c.logged != logged)
		}
		if len(c.ready) > 0 {
			c.serveReady()
		}
		if s.pushes.size.Load() > 0 && c.blockedBy == nil {
			c.FlushPushes()
		}
		if (c.yield || len(b.out.Buf) >= pauseReplyBytes) && s.replayer == nil {
			b.blockedBy, c.blockedBy = c.blockedBy, nil
			return
		}
	}
}

// skipReads passes over a transaction's next reads, whose replies nobody will get.
func (b *batch) skipReads() {
	for b.ops[b.next].joined && b.ops[b.next].flags&ReadOnly != 0 {
		b.next++
	}
}

// obstacle returns why the next command or transaction may not run now, or nil.
func (c *Call) obstacle(b *batch) error {
	flags := b.unitFlags()
	if c.Engine.pause.holds(flags) {
		return errHeld
	}
	if c.rerouted() {
		if err := c.routeUnit(b); err != nil {
			return err
		}
	}
	if c.mayNotWrite(flags) {
		return readOnly.Err
	}
	return nil
}

// restricts reports whether a pause, the routing or the role may stand in the way of commands with these flags.
func (c *Call) restricts(flags Flags) bool {
	return c.Engine.pause.holds(flags) && !c.Replaying() || c.rerouted() || c.mayNotWrite(flags)
}

// unitFlags returns the flags of the next command, or of the next transaction's.
func (b *batch) unitFlags() (flags Flags) {
	for _, o := range b.ops[b.next:] {
		if flags |= o.flags; !o.joined {
			break
		}
	}
	return flags
}

func (c *Call) runOp(o *op) {
	b := c.batch
	c.DB, c.hint = c.Session.db, nil
	switch o.kind {
	case opRun:
		if o.keyCount > 0 {
			c.hint = &b.keys[o.firstKey]
		}
		c.execute(o.cmd, o.args)
	case opReject:
		c.Command = o.cmd
		c.Reject(o.cmd, b.details[o.detail].err)
		c.observeRejection()
	case opQueued:
		c.Reply.Buf = append(c.Reply.Buf, "+QUEUED\r\n"...)
	case opExecBegin:
		c.beginExec(&b.details[o.detail])
	case opExecEnd:
		c.inTx = false
		c.execute(o.cmd, o.args)
	}
}
