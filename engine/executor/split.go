package executor

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/shardset"
	"github.com/darterdb/darter/resp"
)

// part is one shard's share of a split batch.
type part struct {
	steps           []step
	out             resp.Writer
	mustConfirm, at order.Position
	leaseExpired    bool
	joined          int      // how many steps' replies have been taken
	_               [64]byte // different cores write neighbouring parts
}

// step is an op, or one key's piece of an EachKey op.
type step struct {
	op    int32
	piece int32 // the number of the key in its op, or wholeOp
	key   int32 // the index of its key among those of the turn's share, or noKey
	end   int   // of its reply in the part's out
	wrote bool
}

const wholeOp, noKey = -1, -1

// splitsByKey reports whether an op is run in pieces, on several shards.
func (o *Op) splitsByKey() bool { return o.KeyCount > 1 && o.Command.Class >= command.EachKeyArray }

// divide deals the ops out to the shards' shares of a turn. Those without keys go to the first shard.
func (b *Batch) divide(shares []share, split int) {
	if b.parts == nil {
		b.parts = make([]part, len(shares))
	}
	for i := range b.job.Shards.All {
		p, s := &b.parts[i], &shares[i]
		p.steps, p.joined = p.steps[:0], 0
		p.out = b.Client.sender.NewReply()
		s.members = append(s.members, member{batch: b, split: split})
		s.categories |= b.categories
	}
	add := func(op, piece int, key *command.KeyRef) {
		s := &shares[key.Shard]
		next := extend(&b.parts[key.Shard].steps)
		next.op, next.piece, next.key = int32(op), int32(piece), int32(len(s.keys))
		*extend(&s.keys) = *key
		s.ops++
	}
	for i := b.Next; i < len(b.Ops); i++ {
		o := &b.Ops[i]
		switch keys := b.KeysOf(o); {
		case len(keys) == 0:
			p := &b.parts[b.job.Shards.First()]
			p.steps = append(p.steps, step{op: int32(i), piece: wholeOp, key: noKey})
		case !o.splitsByKey():
			add(i, wholeOp, &keys[0])
		default:
			for piece := range keys {
				add(i, piece, &keys[piece])
			}
		}
	}
}

func (b *Batch) recycleParts() {
	for i := range b.job.Shards.All {
		b.Client.sender.Recycle(b.parts[i].out.Buf)
		b.parts[i].out.Buf = nil
	}
}

// runPart runs the host's part of a split batch that has been claimed.
func (c *Call) runPart(b *Batch, at order.Moment) {
	c.enter(b, shardset.Of(c.Host()), at)
	switch state := b.executor.Gate.State(); {
	case b.mayBeStopped(state) || !b.Client.sender.Authorized(b):
		// Every part finds the same, since those change only at barriers.
		b.heldAt.Store(state.Version)
		c.leave()
	default:
		p := &b.parts[c.Host()]
		c.runSteps(b, p)
		p.at, p.leaseExpired = at.Position, b.executor.Gate.LeaseExpired()
		p.mustConfirm = c.leave()
	}
}

func (c *Call) runSteps(b *Batch, p *part) {
	v := c.v
	c.Reply = &p.out
	ran := 0
	if b.isPlain() {
		ran = c.runPlainPart(b, p)
	}
	for i := ran; i < len(p.steps); i++ {
		s, logged := &p.steps[i], v.Logged
		if int(s.key) >= v.ahead.due {
			v.ahead.advance(v.Keyspace.Parts, int(s.key), 1)
		}
		o := &b.Ops[s.op]
		if s.piece == wholeOp {
			c.runOp(b, o)
		} else {
			c.DB = b.Client.DB
			c.frame().SetHint(&v.ahead.keys[s.key])
			c.frame().ExecutePiece(o.Command, o.Args, int(s.piece), int(o.KeyCount))
		}
		c.endStep(b, p, i, logged)
	}
}

// endStep notes the reply of a step that has run, and serves the waiters if it ends a unit. Logged is the visit's from before it.
func (c *Call) endStep(b *Batch, p *part, i, logged int) {
	v, s := c.v, &p.steps[i]
	s.end, s.wrote = p.out.Mark(), v.Logged != logged
	if p.out.Starved() {
		p.out.Spill(s.end) // no error of the next step could stand for the piece that is lost
	}
	if s.end > pauseReplyBytes && i > 0 && c.spills(&p.out, p.steps[i-1].end) {
		s.end = p.out.Mark()
	}
	if len(v.ready) > 0 && (i+1 == len(p.steps) || !b.sameUnit(s.op, p.steps[i+1].op)) {
		c.serveReady()
	}
}

// sameUnit reports whether two ops are one command, or in one transaction.
func (b *Batch) sameUnit(first, second int32) bool {
	for first < second && b.Ops[first].Joined {
		first++
	}
	return first == second
}

// join puts the parts' replies into the order of the ops. It reports false if a
// part's replies passed their limit.
func (b *Batch) join() bool {
	for i := range b.job.Shards.All {
		p := &b.parts[i]
		b.leaseExpired = b.leaseExpired || p.leaseExpired
		b.mustConfirm = max(b.mustConfirm, p.mustConfirm)
		if p.out.Full() {
			return false
		}
	}
	// These describe the unit that is being joined.
	mark, wrote, flags := b.Out.Mark(), false, command.Flags(0)
	take := func(shard int) []byte {
		p, start := &b.parts[shard], 0
		if p.joined > 0 {
			start = p.steps[p.joined-1].end
		}
		s := &p.steps[p.joined]
		p.joined++
		if s.wrote {
			wrote, b.wroteAt = true, p.at
		}
		return p.out.Buf[start:s.end]
	}
	first := b.job.Shards.First()
	large := b.executor.Keyspace.LargeReplies.Limit()
	for ; b.Next < len(b.Ops); b.Next++ {
		o := &b.Ops[b.Next]
		start := b.Out.Mark()
		switch keys := b.KeysOf(o); {
		case len(keys) == 0:
			b.Out.Raw(take(first))
		case !o.splitsByKey():
			b.Out.Raw(take(int(keys[0].Shard)))
		default:
			j := command.StartJoin(&b.Out, o.Command.Class, len(keys))
			for _, key := range keys {
				if reply := take(int(key.Shard)); !j.Absorb(reply) {
					b.Out.Raw(reply)
				}
			}
			j.Finish(&b.Out)
		}
		if size := b.Out.Mark() - start; size > large {
			b.recordLargeReply(o, size)
		}
		flags |= o.Flags
		if o.Joined {
			continue
		}
		if b.mustConfirm != 0 || b.leaseExpired {
			b.noteReply(mark, flags, wrote)
		}
		mark, wrote, flags = b.Out.Mark(), false, 0
	}
	return true
}
