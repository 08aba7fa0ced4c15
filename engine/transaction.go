package engine

import (
	"bytes"
	"errors"
	"strings"

	"github.com/darterdb/darter/resp"
)

// The planner keeps a session's transaction, so that a pipelined MULTI ... EXEC is
// one batch. EXEC becomes its queued commands between two ops of its own.

var transactions = Family{Name: "transactions", ACL: CatTransaction}

func (e *Engine) registerTransactions() {
	const control = NoScript | Loading | Stale | Fast | AllowBusy | Immediate | carriesState
	e.multi = &Command{Name: "multi", Arity: 1, Flags: control, Class: Pure, Run: replyOK,
		Summary: "Starts a transaction."}
	e.exec = &Command{Name: "exec", Arity: 1, Flags: NoScript | Loading | Stale | SkipSlowlog | Brief | Immediate | carriesState, Class: Pure,
		Run:     func(*Call) error { return nil },
		Summary: "Runs the queued commands as one step, unless a watched key has changed."}
	e.discard = &Command{Name: "discard", Arity: 1, Flags: control, Class: Pure, Run: replyOK,
		Summary: "Drops the queued commands and stops watching."}
	e.Register(transactions, e.multi, e.exec, e.discard,
		&Command{Name: "watch", Arity: -2, Flags: NoScript | Loading | Stale | Fast | AllowBusy | Immediate, Class: SessionState, Keys: AllKeys.With(KeyRO), Run: watchKeys,
			Syntax: "key [key ...]", Summary: "Makes the next EXEC fail if any of the keys changes first."},
		&Command{Name: "unwatch", Arity: 1, Flags: NoScript | Loading | Stale | Fast | AllowBusy, Class: SessionState, Run: unwatchKeys,
			Summary: "Stops watching all keys."},
	)
}

func replyOK(c *Call) error { return c.Reply.OK() }

type queuedCommand struct {
	cmd  *Command
	args [][]byte
}

type transaction struct {
	open    bool
	spoiled bool // a command was refused while queueing
	queued  []queuedCommand
	copied  int // how many of queued own their bytes; the rest point into the input
	bytes   int // held by those
}

// detach copies what an open transaction still has in the input and the batch.
func (t *transaction) detach() {
	for ; t.copied < len(t.queued); t.copied++ {
		q := &t.queued[t.copied]
		q.args = cloneArgs(q.args)
		for _, arg := range q.args {
			t.bytes += len(arg) + argumentOverhead
		}
	}
}

func cloneArgs(args [][]byte) [][]byte {
	all, clones := bytes.Join(args, nil), make([][]byte, len(args))
	for i, arg := range args {
		clones[i], all = all[:len(arg):len(arg)], all[len(arg):]
	}
	return clones
}

func (t *transaction) end() {
	clear(t.queued)
	if cap(t.queued) > maxBatchOps {
		t.queued = nil
	}
	*t = transaction{queued: t.queued[:0]}
}

// reject plans the refusal of a command, which also dooms an open transaction.
func (s *Session) reject(b *batch, cmd *Command, err error) {
	if cmd == s.engine.exec {
		s.endTransaction()
		if denial, denied := errors.AsType[*Denial](err); denied {
			denial.Reply = abortedBy(denial.Reply)
		} else {
			err = abortedBy(err)
		}
	}
	s.tx.spoiled = s.tx.open
	b.reject(cmd, err)
}

func abortedBy(cause error) error {
	// A cluster's client acts on these itself.
	if code, _, _ := strings.Cut(resp.ErrorText(cause), " "); code == "MOVED" || code == "CROSSSLOT" || code == "CLUSTERDOWN" {
		return cause
	}
	text, _ := bytes.CutPrefix([]byte(resp.ErrorText(cause)), []byte("ERR "))
	return resp.Errorf("EXECABORT Transaction discarded because of: %s", text)
}

func (s *Session) endTransaction() {
	s.tx.end()
	s.unwatch()
}

// planTransaction plans a command that starts, ends or falls within a transaction.
func (s *Session) planTransaction(b *batch, cmd *Command, args [][]byte) (more bool) {
	e, tx := s.engine, &s.tx
	failure := func(text resp.Error) bool {
		failing := *cmd
		failing.Class, failing.Keys, failing.Run = Pure, Keys{}, func(*Call) error { return text }
		return b.add(e, &failing, args)
	}
	switch {
	case cmd == e.multi && tx.open:
		return failure("ERR MULTI calls can not be nested")
	case cmd == e.multi:
		tx.open = true
	case cmd == e.exec && !tx.open:
		return failure("ERR EXEC without MULTI")
	case cmd == e.exec && tx.spoiled:
		s.endTransaction()
		return failure("EXECABORT Transaction discarded because of previous errors.")
	case cmd == e.exec:
		return s.planExec(b, args)
	case cmd == e.discard && !tx.open:
		return failure("ERR DISCARD without MULTI")
	case cmd == e.discard:
		s.endTransaction()
	case cmd.Name == "watch":
		return failure("ERR WATCH inside MULTI is not allowed")
	case cmd.Flags&NoMulti != 0:
		s.reject(b, cmd, resp.Error("ERR Command not allowed inside a transaction"))
		return true
	case cmd.Flags&Immediate == 0:
		if !tx.spoiled {
			tx.queued = append(tx.queued, queuedCommand{cmd, args})
		}
		b.ops = append(b.ops, op{kind: opQueued, firstKey: int32(len(b.keys))})
		return true
	}
	return b.add(e, cmd, args)
}

func (s *Session) planExec(b *batch, args [][]byte) (more bool) {
	e, first := s.engine, len(b.ops)
	detail := b.addDetail(opDetail{commands: len(s.tx.queued), watch: s.watch})
	b.ops = append(b.ops, op{cmd: e.exec, kind: opExecBegin, firstKey: int32(len(b.keys)), detail: detail})
	if s.watch != nil {
		b.shards.addAll(&s.watch.shards)
		b.whole, s.watch = true, nil
	}
	more = true
	for _, q := range s.tx.queued {
		more = b.add(e, q.cmd, q.args) && more
	}
	for i := range b.ops[first:] {
		b.ops[first+i].joined = true
	}
	if b.limits != nil {
		b.authorize(first)
	}
	b.ops = append(b.ops, op{cmd: e.exec, args: args, kind: opExecEnd, firstKey: int32(len(b.keys))})
	s.tx.end()
	return more
}

// beginExec starts EXEC's reply, or skips its commands if a watched key has changed.
func (c *Call) beginExec(tx *opDetail) {
	if tx.watch != nil && !c.settleWatch(tx.watch) {
		c.batch.next += tx.commands
		c.Reply.NullArray()
		return
	}
	c.inTx = true
	c.Reply.Array(tx.commands)
}

func (r *refusals) checkAll(queued []queuedCommand) error {
	for _, q := range queued {
		if err := r.check(q.cmd.traits(q.args).Flags); err != nil {
			return err
		}
	}
	return nil
}
