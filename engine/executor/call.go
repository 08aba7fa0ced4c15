package executor

import (
	"iter"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// Call is a command.Call that also knows the batch and the shards that it runs on.
type Call struct {
	command.Call
	// Outer is for the layer above, to keep its own view of the call.
	Outer any

	v         *visit
	inTx      bool
	caller    *Call   // set in a script's commands
	child     *Call   // kept for the commands that run within this one
	serving   *Waiter // set when a blocked command is run again
	only      []byte  // then, unless nil, the one key that it may take from
	blockedBy *Waiter
	oneSlot   oneSlot
}

// visit is a command.Visit with the executor's part of it.
type visit struct {
	command.Visit
	executor *Executor
	batch    *Batch
	at       order.Moment
	ready    []*waitQueue // those that have to be served after the present unit
	onLoop   *coroutine   // set while a long batch has yet to leave the loop
	ahead    lookahead
	pause    bool // the batch must pause after the present unit
}

func newCall(v *visit) *Call {
	c := &Call{v: v}
	c.frame().Init(&v.Visit, (*waiters)(c))
	if v.executor.NewOuter != nil {
		c.Outer = v.executor.NewOuter(c)
	}
	return c
}

// Of returns the Call that a handler's is part of.
func Of(c *command.Call) *Call { return (*Call)((*command.Frame)(c).Waiters().(*waiters)) }

func (c *Call) frame() *command.Frame { return (*command.Frame)(&c.Call) }

// Client returns whose command it is. It is nil in a task.
func (c *Call) Client() *Client {
	if client := c.frame().Client(); client != nil {
		return client.Outer.(*Client)
	}
	return nil
}

// Exclusive returns the proof that the call holds every shard, or nil if it does not.
func (c *Call) Exclusive() order.Exclusive { return c.v.at.Exclusive() }

// Holds reports whether the call holds a shard.
func (c *Call) Holds(shard int) bool { return c.v.Held.Has(shard) }

// Shards yields the shards that the call holds, with their numbers. It is for
// reading, since writes have to go through the mutation path.
func (c *Call) Shards() iter.Seq2[int, *shard.Shard] {
	return func(yield func(int, *shard.Shard) bool) {
		for i := range c.v.Held.All {
			if !yield(i, c.v.Keyspace.Parts[i].Shard) {
				return
			}
		}
	}
}

// SetHook adds a step to the mutation path of a shard that the call holds, or takes it away.
func (c *Call) SetHook(shard int, hook command.Hook, on bool) {
	if !c.Holds(shard) {
		panic("executor: a hook was set on a shard that the call does not hold")
	}
	c.v.Keyspace.Parts[shard].SetHook(hook, on)
}

// Flush empties a database, or command.AllDatabases.
func (c *Call) Flush(_ order.Exclusive, db int) { c.frame().Flush(db) }

// Swap exchanges two databases.
func (c *Call) Swap(_ order.Exclusive, a, b int) { c.frame().Swap(a, b) }

// MayEvict reports whether the server may now remove keys of its own accord.
func (c *Call) MayEvict() bool { return c.v.Keyspace.Mode.Expiry == shard.Remove }

// InTransaction reports whether the command runs under EXEC.
func (c *Call) InTransaction() bool { return c.inTx }

// Partial reports whether the call runs only one shard's part of its batch, and so
// may not see the end of a transaction.
func (c *Call) Partial() bool { return c.v.batch.job.Mode == order.Split }

// ClientWrote reports whether the call's batch is a client's, and may have changed keys or settings.
func (c *Call) ClientWrote() bool {
	return c.v.batch.Client != nil && c.v.batch.Flags&(admission.Writes|command.Admin) != 0
}

// Select changes the database of the client, or of a script.
func (c *Call) Select(db int) {
	c.DB = db
	if c.caller == nil {
		c.Client().DB = db
	}
}

// Reauthorize checks the rest of the call's batch again. A command that changes its client's permissions calls it.
func (c *Call) Reauthorize() { c.Client().sender.Authorize(c.v.batch) }

// EndBatch gives the batch back to its sender after the present command or transaction.
func (c *Call) EndBatch() { c.v.pause = true }

// Reject counts a command, which may be nil, as refused before it ran, and writes the error.
func (c *Call) Reject(cmd *command.Row, err error) {
	if client := c.Client(); client != nil {
		client.sender.Rejected(c, err)
	}
	c.frame().Reject(cmd, err)
}

// WriteAhead writes some pushes ahead of the reply that comes next.
func (c *Call) WriteAhead(pushes Replies) {
	c.Reply.Raw(pushes.Buf)
	c.v.batch.mustConfirm = max(c.v.batch.mustConfirm, pushes.MustConfirm)
}

// LastSeen returns the position of the last effect that the call could have seen, and that a reply has to wait for.
func (c *Call) LastSeen() (last order.Position) {
	v := c.v
	if v.Logged > 0 && v.executor.Rounds.Gated() {
		return v.at.Position
	}
	for i := range v.Held.All {
		last = max(last, v.Keyspace.Parts[i].Effects.LastEffect)
	}
	return last
}

// LastWrite returns the position of the last effects of the call's client, or 0.
func (c *Call) LastWrite() order.Position {
	if c.v.Logged > 0 && c.CanBlock() {
		return c.v.at.Position
	}
	return order.Position(c.Client().wroteAt.Load())
}

// sub returns the call for commands that run within this one.
func (c *Call) sub(reply *resp.Writer) *Call {
	if c.child == nil {
		c.child = newCall(c.v)
	}
	s := c.child
	s.Reply, s.DB, s.Now, s.inTx = reply, c.DB, c.Now, c.inTx
	s.caller, s.serving, s.only = nil, nil, nil
	s.frame().SetClient(c.frame().Client())
	s.frame().SetHint(nil)
	return s
}
