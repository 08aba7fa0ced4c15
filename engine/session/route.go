package session

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/slot"
)

// target is where a command or a transaction is bound, with what decides whether it is forwarded there.
type target struct {
	admission.Target
	// subscribes says that it is for shard channels, which cannot be forwarded.
	subscribes bool
	// claimed says that the Forwarder answers one of its commands, and watched that it watches keys for them.
	claimed, watched bool
}

func (t *target) add(cmd *command.Row, args [][]byte) {
	t.Add(cmd, args)
	t.subscribes = t.subscribes || cmd.Class == command.SessionState && cmd.ShardChannels.First > 0
}

// claim asks the Forwarder about one of the target's commands.
func (p *planner) claim(t *target, b *executor.Batch, cmd *command.Row) {
	if b.Forwards && !cmd.Plain() {
		t.claimed = t.claimed || cmd.IsWatch() || p.session.registry.Forwarder.Claims(p.session, cmd)
		t.watched = t.watched || cmd.IsWatch() && p.watch != nil
	}
}

// route checks a request's slots as it is planned. It reports later if that must be done again when it runs.
func (p *planner) route(b *executor.Batch, cmd *command.Row, args [][]byte) (later bool, err error) {
	routing := b.Planned.Routing
	if cmd.Plain() && routing != nil && routing.Served.Has(slot.Of(args[cmd.Keys.First])) {
		return false, nil
	}
	var t target
	t.Routing = routing
	t.add(cmd, args)
	p.claim(&t, b, cmd)
	if cmd == p.session.registry.transactions.exec {
		for _, q := range p.tx.queued {
			t.add(q.Command, q.Args)
			p.claim(&t, b, q.Command)
		}
		t.watched = t.watched || b.Forwards && p.watch != nil
	}
	if !b.Forwards || !p.isForForwarder(&t) {
		if answer := t.Answer(&p.session.Asker); !admission.IsWait(answer) {
			return false, answer
		}
	}
	b.Routing = admission.Unchecked
	return true, nil
}

// routeNextUnit checks a command or a transaction as it is about to run.
func (p *planner) routeNextUnit(b *executor.Batch) error {
	t, _ := p.nextTarget(b, p.session.registry.executor.Gate.State().Routing)
	if b.Forwards && p.isForForwarder(&t) {
		return executor.ErrHandBack
	}
	return t.Answer(&p.session.Asker)
}

// nextTarget returns that of the batch's next command or transaction, and the op after that.
func (p *planner) nextTarget(b *executor.Batch, routing *admission.Routing) (t target, end int) {
	t.Routing = routing
	for i := b.Next; ; i++ {
		o := &b.Ops[i]
		t.Flags |= o.Flags
		for _, key := range b.KeysOf(o) {
			t.AddKey(key.Bytes())
		}
		switch o.Kind {
		case executor.OpRun:
			if o.KeyCount == 0 {
				t.add(o.Command, o.Args)
			}
			p.claim(&t, b, o.Command)
		case executor.OpExecBegin:
			watch := b.WatchOf(o)
			t.watched = watch != nil && watch.Forwarded != nil
		}
		if !o.Joined {
			return t, i + 1
		}
	}
}
