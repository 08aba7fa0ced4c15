package session

import (
	"log/slog"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
)

// maxBatchBytes of requests end a batch.
const maxBatchBytes = 256 << 10

// planner makes a session's requests into batches. It belongs to the loop,
// and to the shards while they have the session's batch.
type planner struct {
	session *Session
	tx      transaction
	watch   *executor.Watch // nil while it watches no key
	// limits are those of the user that the present batch was checked against.
	limits *limits
	// bytes is the size of the present batch's requests.
	bytes      int
	mayForward bool
}

// plan makes a batch of the whole requests that have arrived, or returns nil.
func (p *planner) plan() *executor.Batch {
	s, in := p.session, &p.session.input
	r := s.registry
	p.limits, in.parser.Guest = s.identify()
	in.parser.MaxBulkBytes = r.Settings.MaxBulkBytes.Get()
	maxOps := s.throttle.allowance(p.limits)

	b, state := s.loop.pool.takeBatch(s), r.executor.Gate.State()
	b.Planned, b.Routing = state, state.Routing
	b.Forwards = p.mayForward && p.forwards()
	// Usually nothing stands in the way of any command, and none is checked.
	checks := in.parser.Guest || p.limits != nil || state.Refuses() || state.Routing != nil || b.Forwards || s.takesOnlyPubSub() || s.FollowsRedirects && state.Role != admission.Primary
	large := &r.executor.Keyspace.LargeRequests

	unread, used, commands := in.unread(), 0, 0
	var last *command.Row
	if !checks && !p.tx.open && in.parser.Need() == 0 {
		used = planPlain(b, r.commands, unread[:min(len(unread), maxBatchBytes, large.Limit())], maxOps)
		commands = len(b.Ops)
		if commands > 0 {
			last = b.Ops[commands-1].Command
		}
	}
	for more := true; more && len(b.Ops) < maxOps && used < maxBatchBytes; {
		first := len(b.Args)
		all, size, err := in.parser.Next(unread[used:], b.Args)
		if size == 0 {
			in.needsInput = true
			if err != nil {
				b.AddRejection(nil, err)
				in.abandon()
				used = 0
			}
			break
		}
		b.Args = all
		used += size
		args := all[first:len(all):len(all)]
		if len(args) == 0 {
			continue
		}
		commands++
		cmd, err := r.commands.ResolveAs(args, s.Peer.Trusted)
		if err == nil && checks {
			err = p.check(b, cmd, args)
		}
		if err == nil && size > large.Limit() {
			large.Record(&s.Client.Client, cmd, args, size)
		}
		last = cmd
		switch {
		case cmd == nil && isHTTP(args[0]):
			p.dropHTTP()
			used, more = 0, false
		case err != nil:
			p.reject(b, cmd, err)
		case p.tx.open || cmd.Flags&command.Transactional != 0:
			more = p.planTransaction(b, cmd, args)
		default:
			more = b.Add(cmd, args)
			if checks || cmd.Flags&command.Expands != 0 {
				more = more && !p.endsBatch(b, cmd)
			}
		}
	}
	if second := r.seconds.Load(); !s.loop.sampler.Skips(len(b.Keys), second) {
		p.sampleKeys(b, second)
	}
	in.consume(used)
	p.bytes = used
	s.loop.unmetered += used
	if s.loop.unmetered >= meterStepBytes {
		s.loop.meterRequests()
	}
	if len(b.Ops) == 0 {
		s.loop.pool.putBatch(b)
		if !in.needsInput {
			s.Wake() // empty requests filled the batch, and there is more
		}
		return nil
	}
	s.throttle.charge(p.limits, b, commands)
	s.loop.traffic.Commands.Add(int64(commands))
	if s.shown.lastCommand.Load() != last {
		s.shown.lastCommand.Store(last)
	}
	return b
}

// meterStepBytes of requests are reported together, so that the loops seldom touch the shared count.
const meterStepBytes = 64 << 10

// meterRequests has the memory checked as often as requests could fill it. A tick would come too late.
func (l *Loop) meterRequests() {
	if headroom.Spend(l.unmetered) {
		l.registry.executor.Gate.CheckMemory()
	}
	l.unmetered = 0
}

// planPlain adds the plain commands that some input starts with, and returns their size.
func planPlain(b *executor.Batch, commands *command.Table, input []byte, maxOps int) (used int) {
	room := b.Args[:cap(b.Args)]
	taken := len(b.Args)
	for len(b.Ops) < maxOps {
		count, size := resp.ParseShort(input[used:], room[taken:])
		if size == 0 {
			break
		}
		args := room[taken : taken+count : taken+count]
		cmd := commands.ResolvePlain(args)
		if cmd == nil {
			break
		}
		b.AddPlain(cmd, args)
		taken += count
		used += size
	}
	b.Args = room[:taken]
	return used
}

// endsBatch reports whether the commands after one must be planned anew, since it may change what is refused.
func (p *planner) endsBatch(b *executor.Batch, cmd *command.Row) bool {
	// Under a memory limit, an observer of visits evicts only between batches.
	if cmd.Flags&command.Expands != 0 && p.session.registry.executor.Keyspace.Observers().SeeVisits {
		return true
	}
	// A write may lift a refusal, as a DEL does that of a full server.
	goesElsewhere := b.Forwards && b.Routing == admission.Unchecked
	return b.Planned.Refuses() && cmd.Flags&command.Write != 0 && !goesElsewhere
}

// isHTTP reports whether a word that is no command begins a line of an HTTP request.
// A web page can make a browser send one here, with commands in its body.
func isHTTP(word []byte) bool { return command.Is(word, "post") || command.Is(word, "host:") }

func (p *planner) dropHTTP() {
	s := p.session
	if minute := s.registry.seconds.Load() / 60; s.registry.warnedOfHTTP.Swap(minute) != minute {
		slog.Warn("closed a connection that sent HTTP to the RESP port", "client", s.Peer.Addr)
	}
	s.input.abandon()
}

// check refuses a command that the user's rules, or the state of the session or the server, rule out.
func (p *planner) check(b *executor.Batch, cmd *command.Row, args [][]byte) error {
	s, state := p.session, b.Planned
	if s.input.parser.Guest && cmd.Flags&command.NoAuth == 0 {
		return command.ErrNoAuth
	}
	if denial := p.limits.check(cmd, args); denial != nil {
		denial.Queued = p.tx.open
		return denial
	}
	if s.takesOnlyPubSub() && cmd.Flags&command.Subscribed == 0 {
		return resp.Errorf("ERR Can't execute '%s': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context", cmd.Name)
	}
	if state.Routing != nil || b.Forwards {
		if later, err := p.route(b, cmd, args); later || err != nil {
			return err
		}
	}
	if s.FollowsRedirects {
		if redirect := state.Redirect(&s.Asker, p.flagsOf(cmd, args)); redirect != nil {
			return redirect
		}
	}
	if !state.Refuses() {
		return nil
	}
	if cmd == s.registry.transactions.exec {
		for _, q := range p.tx.queued {
			if err := state.Refusal(q.Command.Traits(q.Args).Flags); err != nil {
				return err
			}
		}
	}
	return state.Refusal(cmd.Traits(args).Flags)
}

// flagsOf returns a request's flags. Those of an EXEC include its commands'.
func (p *planner) flagsOf(cmd *command.Row, args [][]byte) command.Flags {
	flags := cmd.Traits(args).Flags
	if cmd == p.session.registry.transactions.exec {
		for _, q := range p.tx.queued {
			flags |= q.Command.Traits(q.Args).Flags
		}
	}
	return flags
}

// endBatch follows the last replies of a batch, whose arguments are about to go.
func (p *planner) endBatch() {
	p.tx.copyArgs()
	length, bytes := 0, p.tx.bytes
	if p.tx.open {
		length = len(p.tx.queued) + 1
	}
	if p.watch != nil {
		bytes += p.watch.Bytes()
	}
	publish(&p.session.shown.watchBytes, int64(bytes-p.tx.bytes))
	publish(&p.session.shown.txLength, int64(length))
	publish(&p.session.shown.txBytes, int64(bytes))
}

// sampleKeys counts the keys that the loop's sampler picks of a batch just planned.
func (p *planner) sampleKeys(b *executor.Batch, second int64) {
	s, ops, now := p.session, b.Ops, pace.Now()
	s.loop.sampler.Pick(len(b.Keys), second, func(index, weight int) {
		for len(ops) > 1 && index >= int(ops[0].FirstKey+ops[0].KeyCount) {
			ops = ops[1:]
		}
		k := &b.Keys[index]
		s.loop.sketch.Add(hotkeys.Use{
			Key: k.Bytes(), Hash: k.Hash, DB: s.DB, Weight: weight,
			Write: mayWrite(&ops[0], index-int(ops[0].FirstKey)),
		}, now)
	})
}

// mayWrite reports whether an op may change its nth key.
func mayWrite(o *executor.Op, n int) bool {
	if o.Flags&admission.Writes == 0 {
		return false
	}
	use := o.Command.Keys.Use
	return len(use) == 0 || use[min(n, len(use)-1)]&command.KeyRO == 0
}
