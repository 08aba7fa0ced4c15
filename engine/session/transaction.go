package session

import (
	"errors"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

// The planner keeps a session's transaction, so that a pipelined MULTI ... EXEC is
// one batch. EXEC becomes its queued commands between two ops of its own.

// transactionRows are the commands that the planner acts on itself.
type transactionRows struct{ multi, exec, discard, watch *command.Row }

func registerTransactions(table *command.Table) (rows transactionRows) {
	const (
		anywhere = command.NoScript | command.Loading | command.Stale
		quick    = anywhere | command.Fast | command.AllowBusy
		planned  = command.Immediate | command.Transactional
	)
	replyOK := func(c *command.Call) error { return c.Reply.OK() }
	rows.multi = &command.Row{Name: "multi", Arity: 1, Flags: quick | planned | command.KeepsCaching, Class: command.Pure, Run: replyOK,
		Summary: "Starts a transaction."}
	rows.exec = &command.Row{Name: "exec", Arity: 1, Flags: anywhere | command.SkipSlowlog | command.Brief | planned, Class: command.Pure,
		Run:     func(*command.Call) error { return nil },
		Summary: "Runs the queued commands as one step, unless a watched key has changed."}
	rows.discard = &command.Row{Name: "discard", Arity: 1, Flags: quick | planned, Class: command.Pure, Run: replyOK,
		Summary: "Drops the queued commands and stops watching."}
	rows.watch = &command.Row{Name: "watch", Arity: -2, Flags: quick | command.Immediate, Class: command.SessionState,
		Keys: command.AllKeys.With(command.KeyRO), Run: watchKeys,
		Syntax: "key [key ...]", Summary: "Makes the next EXEC fail if any of the keys changes first."}
	table.Register(command.Family{Name: "transactions", ACL: command.CatTransaction}, rows.multi, rows.exec, rows.discard, rows.watch,
		&command.Row{Name: "unwatch", Arity: 1, Flags: quick, Class: command.SessionState, Proxy: command.ProxyAnyNode, Run: unwatchKeys,
			Summary: "Stops watching all keys."},
	)
	return rows
}

func watchKeys(c *command.Call) error {
	call := executor.Of(c)
	p := &Of(call).planner
	if p.watch == nil {
		p.watch = new(executor.Watch)
	}
	for _, key := range c.Args[1:] {
		p.watch.Add(call, key)
	}
	return c.Reply.OK()
}

func unwatchKeys(c *command.Call) error {
	Of(executor.Of(c)).planner.unwatch()
	return c.Reply.OK()
}

func (p *planner) unwatch() {
	if watch := p.watch; watch != nil {
		p.watch = nil
		p.session.registry.executor.DropWatch(watch)
	}
}

type transaction struct {
	open    bool
	aborted bool // a command was refused while queueing
	queued  []executor.Invocation
	copied  int // how many of queued own their bytes; the rest point into the input
	bytes   int // held by those
}

// copyArgs copies what an open transaction still has in the input and the batch.
func (t *transaction) copyArgs() {
	for ; t.copied < len(t.queued); t.copied++ {
		q := &t.queued[t.copied]
		q.Args = executor.CloneArgs(q.Args)
		for _, arg := range q.Args {
			t.bytes += len(arg) + argumentOverhead
		}
	}
}

func (t *transaction) end() {
	clear(t.queued)
	if cap(t.queued) > executor.MaxOps {
		t.queued = nil
	}
	*t = transaction{queued: t.queued[:0]}
}

func (p *planner) discardTransaction() {
	p.tx.end()
	p.unwatch()
}

// reject plans the refusal of a command, which also dooms an open transaction.
func (p *planner) reject(b *executor.Batch, cmd *command.Row, err error) {
	if cmd == p.session.registry.transactions.exec {
		p.discardTransaction()
		if denial, denied := errors.AsType[*Denial](err); denied {
			denial.Reply = executor.AbortedBy(denial.Reply)
		} else {
			err = executor.AbortedBy(err)
		}
	}
	p.tx.aborted = p.tx.open
	b.AddRejection(cmd, err)
}

// planTransaction plans a command that starts, ends or falls within a transaction.
func (p *planner) planTransaction(b *executor.Batch, cmd *command.Row, args [][]byte) (more bool) {
	rows, tx := &p.session.registry.transactions, &p.tx
	// Redis counts these as calls that failed, and they do not doom the transaction.
	fail := func(text resp.Error) bool {
		failing := *cmd
		failing.Class, failing.Keys = command.Pure, command.Keys{}
		failing.Run = func(*command.Call) error { return text }
		return b.Add(&failing, args)
	}
	switch {
	case cmd == rows.multi && tx.open:
		return fail("ERR MULTI calls can not be nested")
	case cmd == rows.multi:
		tx.open = true
	case cmd == rows.exec && !tx.open:
		return fail("ERR EXEC without MULTI")
	case cmd == rows.exec && tx.aborted:
		p.discardTransaction()
		return fail("EXECABORT Transaction discarded because of previous errors.")
	case cmd == rows.exec:
		return p.planExec(b, executor.Invocation{Command: cmd, Args: args})
	case cmd == rows.discard && !tx.open:
		return fail("ERR DISCARD without MULTI")
	case cmd == rows.discard:
		p.discardTransaction()
	case cmd == rows.watch:
		return fail("ERR WATCH inside MULTI is not allowed")
	case cmd.Flags&command.NoMulti != 0:
		p.reject(b, cmd, resp.Error("ERR Command not allowed inside a transaction"))
		return true
	case cmd.Flags&command.Immediate == 0:
		if !tx.aborted {
			tx.queued = append(tx.queued, executor.Invocation{Command: cmd, Args: args})
		}
		b.AddQueued()
		return true
	}
	return b.Add(cmd, args)
}

func (p *planner) planExec(b *executor.Batch, exec executor.Invocation) (more bool) {
	first := len(b.Ops)
	more = b.AddTransaction(exec, p.tx.queued, p.watch)
	p.watch = nil
	p.tx.end()
	// The user's rules may have changed since the commands were queued.
	if p.limits != nil {
		p.authorize(b, first)
	}
	return more
}
