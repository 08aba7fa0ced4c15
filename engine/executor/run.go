package executor

import (
	"strings"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/resp"
)

// enter starts a visit to shards whose tokens the caller holds.
func (c *Call) enter(b *Batch, held shardset.Set, at order.Moment) {
	v := c.v
	v.Held, v.batch, v.at = held, b, at
	v.pause, c.inTx = false, false
	v.Host.Effects.At = at.Position
	var client *command.Client
	if b.Client != nil {
		client = &b.Client.Client
	}
	c.frame().Enter(client, at.Time)
	if b.Began != nil {
		b.Began()
	}
	if b.StreamOffset != 0 {
		v.Host.Effects.NoteReplayed(b.StreamOffset)
	}
}

// leave ends a visit, and returns the last effect that it could have seen.
func (c *Call) leave() order.Position {
	v := c.v
	if observers := v.Keyspace.Observers(); observers.SeeVisits && v.Host.Shard != nil {
		c.showVisit(observers)
	}
	if v.Logged > 0 {
		v.noteEffects()
	}
	mustConfirm := c.LastSeen()
	v.batch = nil
	c.frame().Leave()
	return mustConfirm
}

func (c *Call) showVisit(observers *command.Observers) {
	for _, o := range observers.All {
		if o.Visited != nil {
			_ = c.frame().Guarded(o.Visited) // a panic is logged, and there is nobody else to tell
			c.serveReady()
		}
	}
}

func (v *visit) noteEffects() {
	v.executor.Rounds.NoteEffects()
	if v.executor.Rounds.Gated() {
		for i := range v.Held.All {
			v.Keyspace.Parts[i].Effects.LastEffect = v.at.Position
		}
	}
}

// runAlone runs a batch or a task that is a job of its own.
func (c *Call) runAlone(b *Batch, at order.Moment) {
	if b.claim() {
		c.v.ahead.start(b.Keys, b.categories, b.job.Mode == order.Direct)
		c.runWhole(b, at)
		c.v.ahead.keys = nil
	}
}

// runWhole runs the ops of a batch that has been claimed, in order, over all of its shards.
func (c *Call) runWhole(b *Batch, at order.Moment) {
	c.enter(b, b.job.Shards, at)
	if b.task != nil {
		c.runTask(b.task)
	} else {
		c.runUnits(b)
	}
	if c.v.Logged > 0 {
		b.wroteAt = at.Position
	}
	b.leaseExpired = b.executor.Gate.LeaseExpired()
	mustConfirm := c.leave()
	// A batch that reveals nothing, such as a PING, waits for no round.
	if len(b.spans) > 0 || len(b.details) > 0 {
		b.mustConfirm = max(b.mustConfirm, mustConfirm)
	}
	b.Finish()
}

// mayBeStopped reports whether admission has to be asked about each of a batch's units.
func (b *Batch) mayBeStopped(state *admission.State) bool {
	return state.MayStop(b.Flags, b.Routing) && !b.Client.Replays
}

// runUnits stops early, between units, if the batch must wait for something. The
// sender then sends the rest again.
func (c *Call) runUnits(b *Batch) {
	v, client, state := c.v, b.Client, b.executor.Gate.State()
	gated := b.executor.Rounds.Gated() || state.NeedsLease
	asks := b.mayBeStopped(state)
	c.Reply = &b.Out
	client.sender.Authorize(b)
	if b.isPlain() && !asks && !client.Muted && !client.Replays {
		if pauses := c.runPlain(b, gated); pauses {
			return
		}
	}
	for b.Next < len(b.Ops) {
		mark, logged := b.Out.Mark(), v.Logged
		runs := true
		if asks {
			var stops bool
			runs, stops = c.admit(b)
			if stops {
				return
			}
		}
		var flags command.Flags
		for runs {
			o := &b.Ops[b.Next]
			flags |= o.Flags
			if first := v.ahead.offset + int(o.FirstKey); first+int(o.KeyCount) > v.ahead.due {
				v.ahead.advance(v.Keyspace.Parts, first, int(o.KeyCount))
			}
			b.Next++
			start := b.Out.Mark()
			c.runOp(b, o)
			b.watchReply(o, start)
			// An EXEC whose watched keys have changed skips its commands.
			runs = b.Ops[b.Next-1].Joined
			if runs && b.Out.Mark() > pauseReplyBytes && c.spills(&b.Out, start) && !client.Replays {
				b.skipReads()
			}
		}
		if client.Muted {
			client.sender.Mute(&b.Out, mark, c.Command)
		}
		if gated {
			b.noteReply(mark, flags, v.Logged != logged)
		}
		if c.endUnit(b) {
			return
		}
	}
}

// endUnit serves the waiters and the pushes that a unit has readied. It reports whether the batch has to pause.
func (c *Call) endUnit(b *Batch) (pauses bool) {
	v, client := c.v, b.Client
	if len(v.ready) > 0 {
		c.serveReady()
	}
	if client.PushBytes.Load() > 0 && c.blockedBy == nil {
		client.sender.FlushPushes(c)
		if b.Out.Starved() {
			b.Out.Spill(b.Out.Mark()) // no error of the next command could stand for the pushes
		}
	}
	if (v.pause || len(b.Out.Buf) >= pauseReplyBytes) && !client.Replays {
		b.blockedBy, c.blockedBy = c.blockedBy, nil
		return true
	}
	return false
}

// admit asks whether the next unit runs, or stops the batch. If neither, it has been refused.
func (c *Call) admit(b *Batch) (runs, stops bool) {
	state := b.executor.Gate.State()
	answer := state.Admit(b.unitFlags(), b.Routing, func() error { return b.Client.sender.Route(b) })
	switch {
	case answer == nil:
		return true, false
	case admission.IsWait(answer):
		b.heldAt.Store(state.Version)
		return false, true
	case answer == ErrHandBack: //nolint:errorlint // It is never wrapped.
		return false, true
	}
	// A write that has waited out a failover finds itself on a replica.
	if redirect := state.Redirect(&b.Client.Asker, b.unitFlags()); redirect != nil {
		answer = redirect
	}
	c.refuseUnit(b, answer)
	return false, false
}

// skipReads passes over a transaction's next reads, whose replies nobody will get.
func (b *Batch) skipReads() {
	for b.Ops[b.Next].Joined && b.Ops[b.Next].Flags&command.ReadOnly != 0 {
		b.Next++
	}
}

func (c *Call) runOp(b *Batch, o *Op) {
	frame := c.frame()
	c.DB = b.Client.DB
	frame.SetHint(nil)
	switch o.Kind {
	case OpRun:
		if o.KeyCount > 0 {
			frame.SetHint(&b.Keys[o.FirstKey])
		}
		frame.Execute(o.Command, o.Args)
	case OpReject:
		c.Command = o.Command
		c.Reject(o.Command, b.details[o.detail].err)
		frame.ObserveRejection()
	case OpQueued:
		c.Reply.Buf = append(c.Reply.Buf, "+QUEUED\r\n"...)
	case OpExecBegin:
		c.beginExec(b, &b.details[o.detail])
	case OpExecEnd:
		c.inTx = false
		frame.Execute(o.Command, o.Args)
	}
}

// beginExec starts EXEC's reply, or skips its commands if a watched key has changed.
func (c *Call) beginExec(b *Batch, tx *opDetail) {
	if tx.watch != nil && !tx.watch.checkAndEnd(c) {
		b.Next += tx.commands
		c.Reply.NullArray()
		return
	}
	c.inTx = true
	c.Reply.Array(tx.commands)
}

// refuseUnit answers the next unit with an error.
func (c *Call) refuseUnit(b *Batch, err error) {
	o := &b.Ops[b.Next]
	b.Next++
	if o.Kind == OpExecBegin {
		tx := &b.details[o.detail]
		b.Next += tx.commands + 1
		if tx.watch != nil {
			b.executor.DropWatch(tx.watch)
		}
		err = AbortedBy(err)
	}
	c.Command = o.Command
	c.Reject(o.Command, err)
}

// AbortedBy returns the reply to an EXEC that is refused.
func AbortedBy(cause error) error {
	text := resp.ErrorText(cause)
	// A client acts on these itself.
	if code, _, _ := strings.Cut(text, " "); code == "MOVED" || code == "CROSSSLOT" || code == "CLUSTERDOWN" || code == "REDIRECT" {
		return cause
	}
	return resp.Errorf("EXECABORT Transaction discarded because of: %s", strings.TrimPrefix(text, "ERR "))
}

// RunOutside answers the rest of a batch that has begun, with no shard, while a script is busy.
// Only AllowBusy commands run. The batch is then back.
func (b *Batch) RunOutside(busy error) {
	x := b.executor
	x.outsideMu.Lock()
	defer x.outsideMu.Unlock()
	c := x.outside.call
	c.enter(b, shardset.Set{}, x.order.Outside())
	c.Reply, b.job.Mode = &b.Out, order.Direct
	for b.Next < len(b.Ops) {
		if o := &b.Ops[b.Next]; o.Kind == OpExecBegin || o.Kind == OpRun && o.Flags&command.AllowBusy == 0 {
			c.refuseUnit(b, busy)
		} else {
			b.Next++
			c.runOp(b, o)
		}
	}
	b.blockedBy, c.blockedBy = c.blockedBy, nil
	c.leave()
}
