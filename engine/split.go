package engine

import (
	"time"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// part is one shard's share of a split batch.
type part struct {
	steps     []step
	keys      []keyRef // of steps, for prefetching
	out       resp.Writer
	need      Place
	at        Place
	untenured bool
	joined    int      // how many steps' replies have been taken
	_         [64]byte // different cores write neighbouring parts
}

// step is an op, or one key's piece of an EachKey op.
type step struct {
	op    int32
	piece int32 // the number of the key in its op, or wholeOp
	end   int   // of its reply in the part's out
	wrote bool
}

const wholeOp = -1

// splitsByKey reports whether an op is run in pieces, on several shards.
func (o *op) splitsByKey() bool { return o.keyCount > 1 && o.cmd.Class >= EachKeyArray }

// divide deals the ops out to the shards. Those without keys go to anywhere.
func (b *batch) divide(shards, anywhere int, newOut func() resp.Writer) {
	if b.parts == nil {
		b.parts = make([]part, shards)
	}
	for i := range b.shards.all {
		p := &b.parts[i]
		p.steps, p.keys, p.joined, p.out = p.steps[:0], p.keys[:0], 0, newOut()
	}
	for i := b.next; i < len(b.ops); i++ {
		o := &b.ops[i]
		if o.keyCount == 0 {
			b.parts[anywhere].add(i, wholeOp, &keyRef{shard: uint8(anywhere)})
		} else if keys := b.keys[o.firstKey:][:o.keyCount]; !o.splitsByKey() {
			b.parts[keys[0].shard].add(i, wholeOp, &keys[0])
		} else {
			for piece := range keys {
				b.parts[keys[piece].shard].add(i, piece, &keys[piece])
			}
		}
	}
}

func (p *part) add(op, piece int, key *keyRef) {
	s := extend(&p.steps)
	s.op, s.piece = int32(op), int32(piece)
	*extend(&p.keys) = *key
}

// runPart runs the host's part of a split batch or task.
func (c *Call) runPart(b *batch, at Place) {
	if !b.claim() {
		return
	}
	var held shardSet
	held.add(c.host.index)
	c.enter(b, held, at)
	switch {
	case b.task != nil:
		c.runTask(b.task)
		c.leave()
	case c.restricts(b.flags) || b.rulesChanged():
		// Every part finds the same, since pauses, roles and users' rules change at barriers.
		b.pausedIn.Store(c.Engine.pause.number)
		c.leave()
	default:
		p := &b.parts[c.host.index]
		c.runSteps(b, p)
		p.at, p.untenured, p.need = at, c.outOfTenure(), c.leave()
	}
	b.finish()
}

// Partial reports whether the call runs only one shard's part of its batch, and so
// may not see the end of a transaction.
func (c *Call) Partial() bool { return c.batch.mode == split }

func (c *Call) runSteps(b *batch, p *part) {
	c.Reply = &p.out
	for i := range p.steps {
		if i%prefetchWindow == 0 && len(p.keys) > 1 {
			c.prefetch(p.keys[i:min(i+prefetchWindow, len(p.keys))])
		}
		s, logged := &p.steps[i], c.logged
		o := &b.ops[s.op]
		if s.piece == wholeOp {
			c.runOp(o)
		} else {
			c.runPiece(o, int(s.piece), &p.keys[i])
		}
		if s.end, s.wrote = p.out.Mark(), c.logged != logged; s.end > pauseReplyBytes && i > 0 && c.spills(&p.out, p.steps[i-1].end) {
			s.end = p.out.Mark()
		}
		if len(c.ready) > 0 && (i+1 == len(p.steps) || !b.sameUnit(s.op, p.steps[i+1].op)) {
			c.serveReady()
		}
	}
}

// sameUnit reports whether two ops are one command, or in one transaction.
func (b *batch) sameUnit(first, second int32) bool {
	for first < second && b.ops[first].joined {
		first++
	}
	return first == second
}

// runPiece runs one key of an EachKey op. The first counts as the call.
func (c *Call) runPiece(o *op, piece int, key *keyRef) {
	c.Command, c.DB, c.hint = o.cmd, c.Session.db, key
	c.setPiece(o.args, piece)
	if piece == 0 {
		c.host.stats.commands[o.cmd.id].Calls++
	}
	if stats := &c.host.stats.commands[o.cmd.id]; c.watched || piece == 0 && stats.Calls%timedEvery == 1 {
		c.observeStart()
		start := pace.Now()
		c.invoke()
		stats.addTime((pace.Now() - start) * time.Duration(o.keyCount))
		c.observeEnd(0)
		return
	}
	c.invoke()
}

func (c *Call) setPiece(args [][]byte, piece int) {
	size := c.Command.Keys.Step
	c.piece[0] = args[0]
	copy(c.piece[1:], args[1+piece*size:][:size])
	c.Args = c.piece[:1+size]
}

// invokeEach runs an EachKey command whose shards the call holds.
func (c *Call) invokeEach() {
	args, size := c.Args, c.Command.Keys.Step
	if (len(args)-1)%size != 0 {
		c.fail(ArityError(c.Command))
		return
	}
	pieces := (len(args) - 1) / size
	j := startJoin(c.Reply, c.Command.Class, pieces)
	for piece := range pieces {
		mark := c.Reply.Mark()
		c.setPiece(args, piece)
		c.invoke()
		if j.absorb(c.Reply.Buf[mark:]) {
			c.Reply.Buf = c.Reply.Buf[:mark]
		}
	}
	j.finish(c.Reply)
	c.Args = args
}

// joiner makes one reply of the replies to the pieces of an EachKey command.
type joiner struct {
	class   Class
	sum     int64
	failure []byte
}

func startJoin(out *resp.Writer, class Class, pieces int) joiner {
	if class == EachKeyArray {
		out.Array(pieces)
	}
	return joiner{class: class}
}

// absorb takes a piece's reply, unless it belongs in the output as it is.
func (j *joiner) absorb(reply []byte) bool {
	switch {
	case j.class == EachKeyArray:
		return false
	case reply[0] == '-':
		j.failure = append(j.failure[:0], reply...)
	case j.class == EachKeySum:
		n, _ := resp.ParseInt(reply[1 : len(reply)-2])
		j.sum += n
	}
	return true
}

func (j *joiner) finish(out *resp.Writer) {
	switch {
	case j.failure != nil:
		out.Raw(j.failure)
	case j.class == EachKeySum:
		out.Int(j.sum)
	case j.class == EachKeyOK:
		out.OK()
	}
}

// join puts the parts' replies into the order of the ops. It reports false if a
// part's replies passed their limit.
func (b *batch) join(anywhere int) bool {
	for i := range b.shards.all {
		b.untenured = b.untenured || b.parts[i].untenured
		if b.need = max(b.need, b.parts[i].need); b.parts[i].out.Full() {
			return false
		}
	}
	mark, wrote, flags := b.out.Mark(), false, Flags(0)
	take := func(shard int) []byte {
		p, start := &b.parts[shard], 0
		if p.joined > 0 {
			start = p.steps[p.joined-1].end
		}
		s := &p.steps[p.joined]
		if p.joined++; s.wrote {
			wrote, b.wroteAt = true, p.at
		}
		return p.out.Buf[start:s.end]
	}
	for ; b.next < len(b.ops); b.next++ {
		o := &b.ops[b.next]
		if o.keyCount == 0 {
			b.out.Raw(take(anywhere))
		} else if keys := b.keys[o.firstKey:][:o.keyCount]; !o.splitsByKey() {
			b.out.Raw(take(int(keys[0].shard)))
		} else {
			j := startJoin(&b.out, o.cmd.Class, len(keys))
			for _, key := range keys {
				if reply := take(int(key.shard)); !j.absorb(reply) {
					b.out.Raw(reply)
				}
			}
			j.finish(&b.out)
		}
		if flags |= o.flags; !o.joined {
			if b.need != 0 || b.untenured {
				b.noteReply(mark, flags, wrote)
			}
			mark, wrote, flags = b.out.Mark(), false, 0
		}
	}
	return true
}
