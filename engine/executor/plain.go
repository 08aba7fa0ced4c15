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
	for i := b.Next; i < len(ops); i++ {
		if key := v.ahead.offset + i; key >= v.ahead.due {
			v.ahead.advance(v.Keyspace.Parts, key, 1)
		}
		b.Next = i + 1
		frame.ExecutePlain(ops[i].Command, ops[i].Args, &keys[i])
		if onlyOne || len(v.ready) > 0 || pushes.Load() > 0 || len(b.Out.Buf) >= pauseReplyBytes || v.pause || v.Observed {
			return
		}
	}
}
