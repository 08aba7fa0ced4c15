package engine

import (
	"log/slog"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// plan makes a batch of the whole requests that have arrived, or returns nil.
func (s *Session) plan() *batch {
	limits, guest := s.identify()
	maxOps := s.allowance(limits)
	e, b := s.engine, s.loop.takeBatch()
	b.session, b.refusals, b.limits = s, e.refusals.Load(), limits
	s.parser.Guest = guest
	s.parser.MaxBulkBytes = e.Settings.MaxBulkBytes.Get()
	routing := e.routing.Load()
	b.routing, b.forwards = routing, s.mayForward && s.forwards()
	guarded := guest || routing != nil || b.forwards || limits != nil || b.refusals != nil || s.subscribed.Load() && !s.resp3

	input, used, commands := s.input.unread(), 0, 0
	var last *Command
	for more := true; more && len(b.ops) < maxOps && used < maxBatchBytes; {
		first := len(b.args)
		all, size, err := s.parser.Next(input[used:], b.args)
		if size == 0 {
			if s.input.starved = true; err != nil {
				b.reject(nil, err)
				s.input.abandon()
				used = 0
			}
			break
		}
		b.args, used = all, used+size
		args := all[first:len(all):len(all)]
		if len(args) == 0 {
			continue
		}
		commands++
		cmd, err := e.resolve(args, s.Peer.Trusted)
		if err == nil && guarded {
			err = s.admit(b, routing, cmd, args)
		}
		switch last = cmd; {
		case cmd == nil && (Is(args[0], "post") || Is(args[0], "host:")):
			// A web page can make a browser send HTTP here, with commands in its body.
			if minute := e.seconds.Load() / 60; e.warnedOfHTTP.Swap(minute) != minute {
				slog.Warn("closed a connection that sent HTTP to the RESP port", "client", s.Peer.Addr)
			}
			s.input.abandon()
			used, more = 0, false
		case err != nil:
			s.reject(b, cmd, err)
		case s.tx.open || cmd.Flags&carriesState != 0:
			more = s.planTransaction(b, cmd, args)
		default:
			if cmd.Flags&Expands != 0 && e.governor.Load() != nil {
				maxOps = 0
			}
			// A write may lift a refusal, as a DEL does that of a full server.
			more = b.add(e, cmd, args) && (b.refusals == nil || cmd.Flags&Write == 0 || b.forwards && b.routing == unchecked)
		}
	}
	if second := e.seconds.Load(); !s.loop.sampler.Skips(len(b.keys), second) {
		s.sampleKeys(b, second)
	}
	s.input.consume(used)
	if len(b.ops) == 0 {
		s.loop.putBatch(b)
		if !s.input.starved {
			s.post() // empty requests filled the batch, and there is more
		}
		return nil
	}
	s.charge(b, commands)
	s.loop.commands.Add(int64(commands))
	if s.lastCommand.Load() != last {
		s.lastCommand.Store(last)
	}
	return b
}

// admit refuses a command that the user's rules, or the state of the session or the server, rule out.
func (s *Session) admit(b *batch, routing *Routing, cmd *Command, args [][]byte) error {
	if s.parser.Guest && cmd.Flags&NoAuth == 0 {
		return ErrNoAuth
	}
	if denial := b.limits.check(cmd, args); denial != nil {
		denial.Queued = s.tx.open
		return denial
	}
	if s.subscribed.Load() && !s.resp3 && cmd.Flags&Subscribed == 0 {
		return resp.Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.Name)
	}
	if routing != nil || b.forwards {
		if held, err := s.route(b, routing, cmd, args); held || err != nil {
			return err
		}
	}
	if b.refusals == nil {
		return nil
	}
	if cmd == s.engine.exec {
		if err := b.refusals.checkAll(s.tx.queued); err != nil {
			return err
		}
	}
	flags := cmd.traits(args).Flags
	if s.tx.open && flags&Immediate == 0 {
		flags |= Grows // the queue does
	}
	return b.refusals.check(flags)
}

func (b *batch) reject(cmd *Command, err error) {
	b.ops = append(b.ops, op{cmd: cmd, kind: opReject, firstKey: int32(len(b.keys)), detail: b.addDetail(opDetail{err: err})})
}

// add appends a command, works out its shards, and reports whether the batch may go on.
func (b *batch) add(e *Engine, cmd *Command, args [][]byte) (more bool) {
	o := extend(&b.ops)
	o.cmd, o.args, o.flags, o.firstKey = cmd, args, cmd.Flags, int32(len(b.keys))
	b.categories |= cmd.ACL
	if cmd.plain {
		b.flags |= cmd.Flags
		o.keyCount = 1
		b.addKey(e, args[cmd.Keys.First])
		return true
	}

	traits := cmd.traits(args)
	o.flags = traits.Flags
	b.flags |= traits.Flags
	b.long, b.blocks = b.long || traits.Long, b.blocks || traits.Long && !traits.GivesWay
	scratch := &b.session.loop.indexes
	*scratch = cmd.Keys.Indexes((*scratch)[:0], args)
	spread := false
	for _, i := range *scratch {
		spread = b.addKey(e, args[i]) != int(b.keys[o.firstKey].shard) || spread
	}
	if o.keyCount = int32(len(*scratch)); o.keyCount > maxBatchOps {
		*scratch = nil
	}

	switch traits.Class {
	case Pure:
	case Keyed:
		b.whole = b.whole || spread || o.keyCount == 0 || traits.Long || traits.Flags&(Blocking|ExecutesLua) != 0
	case AllShards:
		b.shards, b.whole = e.allShards, true
		return traits.Flags&ExecutesLua != 0
	case SessionState:
		b.whole = true
		return false
	default:
		b.whole = b.whole || (len(args)-1)%cmd.Keys.Step != 0
	}
	return traits.Flags&Blocking == 0
}

// chooseMode picks the way to the batch's shards.
func (s *Session) chooseMode(b *batch) {
	e := s.engine
	switch count := b.shards.count(); {
	case count == 0:
		b.shards.add(s.loop.index)
		b.mode = direct
	case count == 1:
		b.mode = direct
	case b.whole || s.InOrder || s.replyMode != ReplyOn || e.observation.Load().ordered || e.waitersNeedOrder(b) || b.mayBeHeavy(e):
		b.mode = borrow
	default:
		b.mode = split
	}
}

// mayBeHeavy reports whether replies may be so large that the batch has to be
// able to pause, or to keep them within one limit. A split can do neither.
func (b *batch) mayBeHeavy(e *Engine) bool {
	if len(b.keys) > minReplyLimit/shard.HeavyBytes {
		return true
	}
	var heavy *shard.HeavyKeys
	for i := range b.shards.all {
		if heavy = e.workers[i].heavy; heavy.Any() {
			break
		}
	}
	if !heavy.Any() || len(b.ops) == 1 && b.flags&Bulky == 0 {
		return false
	}
	for i := range b.ops {
		if o := &b.ops[i]; o.flags&(Fast|Brief) == 0 || o.flags&Bulky != 0 {
			for _, key := range b.keys[o.firstKey:][:o.keyCount] {
				if e.workers[key.shard].heavy.MayHold(key.hash) {
					return true
				}
			}
		}
	}
	return false
}
