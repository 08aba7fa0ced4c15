package executor

// Most batches are plain commands with nothing in their way: no transaction, no rule of admission and no
// observer. That is decided once for the batch, and the loops here then run the same handlers as
// runUnits and runSteps do, with fewer questions for each command.

// runPlain runs a plain batch until it ends or has to pause, or an observer appears.
// With gated, its replies may have to wait for a round.
func (c *Call) runPlain(b *Batch, gated bool) (pauses bool) {
	v := c.v
	for b.Next < len(b.Ops) && !v.Observed {
		mark, logged := b.Out.Mark(), v.Logged
		c.DB = b.Client.DB
		c.runPlainOps(b, gated)
		if gated {
			b.noteReply(mark, b.Ops[b.Next-1].Flags, v.Logged != logged)
		}
		if c.endUnit(b) {
			return true
		}
	}
	return false
}

// runPlainOps runs the next ops, up to one after which there is something to do, or only one.
func (c *Call) runPlainOps(b *Batch, onlyOne bool) {
	v, frame := c.v, c.frame()
	defer frame.Rescue()
	ops, keys, pushes := b.Ops, b.Keys[:len(b.Ops)], &b.Client.PushBytes
	// While all the replies together are short of this, none is large and the batch need not pause.
	stopAt := min(pauseReplyBytes, v.Keyspace.LargeReplies.Limit())
	for i := b.Next; i < len(ops); i++ {
		if key := v.ahead.offset + i; key >= v.ahead.due {
			v.ahead.advance(v.Keyspace.Parts, key, 1)
		}
		b.Next = i + 1
		start := b.Out.Mark()
		frame.ExecutePlain(ops[i].Command, ops[i].Args, &keys[i])
		if onlyOne || len(v.ready) > 0 || pushes.Load() > 0 || len(b.Out.Buf) >= stopAt || v.pause || v.Observed {
			b.watchReply(&ops[i], start)
			return
		}
	}
}

// runPlainPart runs a part of a plain batch until it ends or an observer appears, and returns how many steps it has run.
func (c *Call) runPlainPart(b *Batch, p *part) (ran int) {
	for ran < len(p.steps) && !c.v.Observed {
		c.DB = b.Client.DB
		logged := c.runPlainSteps(b, p, &ran)
		c.endStep(b, p, ran-1, logged)
	}
	return ran
}

// runPlainSteps runs the next steps, up to one after which there is something to do.
// It leaves that one to be ended, and returns the visit's Logged from before it.
func (c *Call) runPlainSteps(b *Batch, p *part, ran *int) (logged int) {
	v, frame := c.v, c.frame()
	defer frame.Rescue()
	for i := *ran; ; i++ {
		s := &p.steps[i]
		if int(s.key) >= v.ahead.due {
			v.ahead.advance(v.Keyspace.Parts, int(s.key), 1)
		}
		*ran = i + 1
		logged = v.Logged
		o := &b.Ops[s.op]
		frame.ExecutePlain(o.Command, o.Args, &v.ahead.keys[s.key])
		if i+1 == len(p.steps) || len(v.ready) > 0 || len(p.out.Buf) > pauseReplyBytes || v.Observed {
			return logged
		}
		s.end, s.wrote = p.out.Mark(), v.Logged != logged
	}
}
