package command

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/stats"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/arena"
)

// Frame is a Call as the executor sees it: with the means to run commands, which a handler must not have.
type Frame Call

func (c *Call) frame() *Frame { return (*Frame)(c) }

// Call returns the handler's view.
func (c *Frame) Call() *Call { return (*Call)(c) }

// Init ties a new frame to the visit in which it runs commands.
func (c *Frame) Init(visit *Visit, waiters Waiters) { c.visit, c.waiters = visit, waiters }

// Waiters returns what Init was given.
func (c *Frame) Waiters() Waiters { return c.waiters }

// Client returns whose command it is, or nil.
func (c *Frame) Client() *Client { return c.client }

// SetClient says whose the next commands are.
func (c *Frame) SetClient(client *Client) { c.client = client }

// SetHint gives the next command's first key, if that has been hashed, or else nil.
func (c *Frame) SetHint(key *KeyRef) { c.hint = key }

// Locate returns a key's hash and its part, which the visit must hold.
func (c *Frame) Locate(key []byte) (uint64, *Part) { return c.Call().locate(key) }

// Enter begins the frame's visit to the shards in Visit.Held.
func (c *Frame) Enter(client *Client, now int64) {
	v := c.visit
	c.client, c.Now = client, now
	v.Logged = 0
	v.transient = headroom.Meter{}
	v.Observed = v.Keyspace.Observers().seeCommands
	replaying := c.Call().Replaying()
	for i := range v.Held.All {
		part := v.Keyspace.Parts[i]
		part.visitor = c
		part.Shard.SetTime(now)
		// Only the holder of a shard may read the mode, and a visit may hold none.
		part.Shard.Expiry = v.Keyspace.Mode.Expiry
		if replaying {
			part.Shard.Expiry = shard.Keep
		}
	}
}

// Leave ends the visit, and drops what the frame points at.
func (c *Frame) Leave() {
	c.client, c.hint = nil, nil
	c.Args, c.Reply, c.Command = nil, nil, nil
}

// Execute runs a whole command, and accounts for it.
func (c *Frame) Execute(cmd *Row, args [][]byte) {
	c.Command, c.Args = cmd, args
	counts := &c.visit.Host.Stats.Commands[cmd.id]
	counts.Calls++
	switch {
	case cmd.Flags&(Fast|Brief) == 0 || counts.Calls&(stats.TimedEvery-1) == 1 || c.visit.Observed:
		c.executeTimed(counts)
	case cmd.Class >= EachKeyArray:
		c.invokeEach()
	default:
		c.Invoke()
	}
}

// ExecutePlain is Execute for a [Row.Plain] command while nothing observes commands. It saves a guard
// for each command: the caller has deferred Rescue once, for a run of them.
func (c *Frame) ExecutePlain(cmd *Row, args [][]byte, key *KeyRef) {
	c.Command, c.Args, c.hint = cmd, args, key
	counts := &c.visit.Host.Stats.Commands[cmd.id]
	counts.Calls++
	if cmd.Flags&(Fast|Brief) == 0 || counts.Calls&(stats.TimedEvery-1) == 1 {
		c.executeTimed(counts)
		return
	}
	c.replyStart, c.unguarded = c.Reply.Mark(), true
	err := cmd.Run(c.Call())
	c.unguarded = false
	if err != nil || c.Reply.Starved() {
		c.failFrom(c.replyStart, err)
		return
	}
	c.Commit()
}

// Rescue, when deferred, fails the command whose handler has panicked under ExecutePlain, as Guarded does.
func (c *Frame) Rescue() {
	if !c.unguarded {
		return
	}
	c.unguarded = false
	cause := recover()
	err := c.recovered(cause)
	c.settlePanic(cause)
	c.failFrom(c.replyStart, err)
}

func (c *Frame) executeTimed(counts *stats.Command) {
	c.observeStart()
	mark := c.Reply.Mark()
	start := pace.Now()
	if c.Command.Class >= EachKeyArray {
		c.invokeEach()
	} else {
		c.Invoke()
	}
	took := pace.Now() - start
	counts.AddTime(took)
	if c.visit.Observed {
		c.ObserveCost(Cost{Time: took, RequestBytes: RequestBytes(c.Args), ReplyBytes: max(c.Reply.Mark()-mark, 0)})
	}
	// A command may switch an observer on for the rest of its transaction.
	c.visit.Observed = c.visit.Observed || c.visit.Keyspace.Observers().seeCommands
	c.ObserveEnd(took)
}

// ExecutePiece runs an EachKey command, such as MGET, for one of its keys. Piece is that key's index,
// and pieces is the number of keys. Only the first piece counts as a call in the statistics.
func (c *Frame) ExecutePiece(cmd *Row, args [][]byte, piece, pieces int) {
	c.Command = cmd
	c.setPiece(args, piece)
	counts := &c.visit.Host.Stats.Commands[cmd.id]
	if piece == 0 {
		counts.Calls++
	}
	timed := piece == 0 && counts.Calls%stats.TimedEvery == 1
	if !timed && !c.visit.Observed {
		c.Invoke()
		return
	}
	c.observeStart()
	mark := c.Reply.Mark()
	start := pace.Now()
	c.Invoke()
	took := pace.Now() - start
	counts.AddTime(took * time.Duration(pieces))
	if c.visit.Observed {
		cost := Cost{Time: took, RequestBytes: c.pieceBytes(args, piece)}
		// The other classes join their pieces' replies into one short one.
		if cmd.Class == EachKeyArray || piece == 0 {
			cost.ReplyBytes = max(c.Reply.Mark()-mark, 0)
		}
		c.ObserveCost(cost)
	}
	c.ObserveEnd(0)
}

// Invoke runs the handler of c.Command and then the mutation path. It neither counts nor times the call.
func (c *Frame) Invoke() {
	mark := c.Reply.Mark()
	if err := c.Guarded(c.Command.Run); err != nil || c.Reply.Starved() {
		c.failFrom(mark, err)
		return
	}
	c.Commit()
}

// failFrom ends a command that has failed, and puts the error in place of its reply from a mark on.
// The error is nil if it is only the reply that has failed.
func (c *Frame) failFrom(mark int, err error) {
	if c.Reply.Starved() {
		err = c.settleStarved(mark, err)
	}
	if err == nil {
		c.Commit()
		return
	}
	c.settleFailure()
	c.Commit()
	c.Reply.Buf = c.Reply.Buf[:mark]
	c.fail(err)
}

// taskRow stands for the command in a task's call.
var taskRow = &Row{Name: "background work", Flags: Write}

// RunTask runs the server's own work, and then the mutation path.
func (c *Frame) RunTask(task Handler) {
	c.Command, c.DB = taskRow, 0
	c.logsItself = true // there are no arguments to log
	if err := c.Guarded(task); err != nil {
		slog.Warn("background work failed", "cause", err)
	}
	c.Commit()
}

func (c *Frame) fail(err error) {
	c.visit.Host.Stats.Commands[c.Command.id].Failed++
	// A script's own commands may fail as they please.
	if client := c.client; client != nil && client.Failed != nil && !c.waiters.InScript() {
		client.Failed(c.Command, c.Args, err)
	}
	c.replyError(err)
}

// Reject counts a command, which may be nil, as refused before it ran, and writes the error.
func (c *Frame) Reject(cmd *Row, err error) {
	if cmd != nil {
		c.visit.Host.Stats.Commands[cmd.id].Rejected++
	}
	c.replyError(err)
}

func (c *Frame) replyError(err error) {
	if counted, ok := err.(CountedError); ok { //nolint:errorlint // A handler returns it as it is.
		err = counted.Err
	} else {
		c.visit.Host.Stats.CountError(err)
	}
	c.Reply.Error(err)
}

// CountedError wraps an error of a nested command that a script passes on, so
// that the error statistics do not count it twice.
type CountedError struct{ Err error }

func (e CountedError) Error() string { return e.Err.Error() }

// Guarded runs a handler, and turns a panic into an error. A panic therefore fails only one
// command, and the shards are released as usual.
func (c *Frame) Guarded(run Handler) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = c.recovered(cause)
			c.settlePanic(cause)
		}
	}()
	return run(c.Call())
}

// exhaustion returns the cause of a panic if that is a lack of memory, and otherwise nil.
func exhaustion(cause any) error {
	switch exhausted := cause.(type) {
	case *arena.Exhausted:
		return exhausted
	case *headroom.Exhausted:
		return exhausted
	}
	return nil
}

func (c *Frame) recovered(cause any) error {
	if exhausted := exhaustion(cause); exhausted != nil {
		slog.Warn("out of memory", "cause", exhausted)
		return resp.Error("OOM " + exhausted.Error())
	}
	name := taskRow.Name
	if c.Command != nil {
		name = c.Command.Name
	}
	slog.Error("recovered from a panic", "in", name, "cause", fmt.Sprint(cause), "stack", string(debug.Stack()))
	return resp.Errorf("ERR internal error in '%s'; the server log has the details", name)
}
