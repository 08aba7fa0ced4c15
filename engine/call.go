package engine

import (
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/arena"
)

// Call is one running command. It and all that it returns are valid only until
// the handler returns.
type Call struct {
	// Args are the arguments, from the name on. Their bytes must not be changed.
	Args    [][]byte
	Reply   *resp.Writer
	Command *Command
	// Session is nil in a task.
	Session *Session
	Engine  *Engine
	// DB is the selected database.
	DB int
	// Now is the time in Unix milliseconds. It stands still for a whole batch.
	Now int64

	*visit
	hint      *keyRef // the command's first key, which the planner has hashed
	keys      openKeys
	effects   effectState
	inTx      bool
	caller    *Call   // set in a script's commands
	serving   *Waiter // set when a blocked command is run again
	only      []byte  // then, unless nil, the one key that it may take from
	child     *Call
	piece     [3][]byte // the arguments of one key of an EachKey command
	events    []event
	blockedBy *Waiter
	oneSlot   oneSlot
}

// visit is one stay of a batch or task on the shards that it holds. The calls
// nested in a command share their caller's.
type visit struct {
	host     *worker // the first held worker, which keeps the statistics and effects
	held     shardSet
	batch    *batch
	place    Place
	logged   int  // effects so far
	unlogged bool // a script keeps its command's effects to itself
	ready    []*waitQueue
	onLoop   *lane // set while a long batch has yet to leave the loop
	yield    bool  // the batch must pause after this command
	watched  bool  // commands are observed, or the slow log wants them all timed
}

// sub returns the call for commands that run within this one.
func (c *Call) sub() *Call {
	if c.child == nil {
		c.child = &Call{Engine: c.Engine, visit: c.visit}
	}
	s := c.child
	s.Session, s.DB, s.Now, s.inTx = c.Session, c.DB, c.Now, c.inTx
	s.hint, s.caller, s.serving, s.only = nil, nil, nil, nil
	return s
}

// Nested returns a call through which a script runs its commands, with replies
// going to reply. It starts in the same database, and SELECT affects it alone.
func (c *Call) Nested(reply *resp.Writer) *Call {
	s := c.sub()
	s.Reply, s.caller, s.oneSlot = reply, c, oneSlot{}
	return s
}

// Run runs a command from Resolve on a Nested call, and writes its reply or
// error. The caller must hold the shards that the command needs.
func (c *Call) Run(cmd *Command, args [][]byte) {
	if err := c.routeNested(cmd, args); err != nil {
		c.Reject(cmd, err)
		return
	}
	if cmd.Refine != nil && cmd.Refine(args).Long {
		c.leaveLoop()
	}
	c.execute(cmd, args)
}

// Caller returns the script's call if this is one of its commands, or else nil.
func (c *Call) Caller() *Call { return c.caller }

// InTransaction reports whether the command runs under EXEC.
func (c *Call) InTransaction() bool { return c.inTx }

// Select changes the database of the session, or of a script.
func (c *Call) Select(db int) {
	if c.DB = db; c.caller == nil {
		c.Session.db = db
	}
}

// execute runs a whole command, and accounts for it.
func (c *Call) execute(cmd *Command, args [][]byte) {
	c.Command, c.Args = cmd, args
	stats := &c.host.stats.commands[cmd.id]
	stats.Calls++
	if cmd.Flags&(Fast|Brief) == 0 || stats.Calls&(timedEvery-1) == 1 || c.watched {
		c.executeTimed(stats)
	} else if cmd.Class >= EachKeyArray {
		c.invokeEach()
	} else {
		c.invoke()
	}
}

func (c *Call) executeTimed(stats *CommandStats) {
	c.observeStart()
	start := pace.Now()
	if c.Command.Class >= EachKeyArray {
		c.invokeEach()
	} else {
		c.invoke()
	}
	took := pace.Now() - start
	stats.addTime(took)
	// A command may switch an observer on for the rest of its transaction.
	c.watched = c.watched || c.Engine.observation.Load().watched
	c.observeEnd(took)
}

// invoke runs the handler and then the mutation path.
func (c *Call) invoke() {
	mark := c.Reply.Mark()
	err := c.guarded(c.Command.Run)
	if err != nil {
		c.settleFailure()
	}
	c.commit()
	if err != nil {
		c.Reply.Buf = c.Reply.Buf[:mark]
		c.fail(err)
	}
}

func (c *Call) fail(err error) {
	c.host.stats.commands[c.Command.id].Failed++
	c.noteFailure(err)
	c.replyError(err)
}

// Reject counts a command, which may be nil, as refused before it ran, and writes the error.
func (c *Call) Reject(cmd *Command, err error) {
	if cmd != nil {
		c.host.stats.commands[cmd.id].Rejected++
	}
	c.reportDenial(err)
	c.replyError(err)
}

func (c *Call) replyError(err error) {
	if counted, ok := err.(CountedError); ok { //nolint:errorlint // A handler returns it as it is.
		err = counted.Err
	} else {
		c.host.stats.countError(err)
	}
	c.Reply.Error(err)
}

// CountedError wraps an error of a nested command that a script passes on, so
// that the error statistics do not count it twice.
type CountedError struct{ Err error }

func (e CountedError) Error() string { return e.Err.Error() }

// guarded turns a panic into an error, so that it fails one command and the
// shards are released as usual.
func (c *Call) guarded(run Handler) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = c.recovered(cause)
			c.settlePanic(cause)
		}
	}()
	return run(c)
}

func (c *Call) recovered(cause any) error {
	if exhausted, ok := cause.(*arena.Exhausted); ok {
		slog.Warn("out of memory", "cause", exhausted)
		return resp.Error("OOM " + exhausted.Error())
	}
	name := "background work"
	if c.Command != nil {
		name = c.Command.Name
	}
	slog.Error("recovered from a panic", "in", name, "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
	return resp.Errorf("ERR internal error in '%s'; the server log has the details", name)
}
