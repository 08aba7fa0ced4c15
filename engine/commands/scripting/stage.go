package scripting

import (
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

// keptReplyBytes is the largest reply buffer that a stage keeps between scripts.
const keptReplyBytes = 64 << 10

// stage is where one script at a time runs, and is that script's Host. Apart from
// watch, it belongs to the holder of its shard's token.
type stage struct {
	scripting *Scripting
	runner    *script.Runner // for EVAL; made when first needed
	watch     watch

	run      script.Run
	commands *engine.Call
	reply    resp.Writer
	readOnly bool
	allowOOM bool
	wrote    bool
}

func (s *Scripting) stage(c *engine.Call) *stage { return s.stages[c.Host()] }

func (st *stage) eval(c *engine.Call, s *script.Script, keys int) error {
	if err := st.prepare(c, s.Flags, keys); err != nil {
		return err
	}
	if st.runner == nil {
		st.runner = script.NewRunner()
	}
	defer st.finish(st.runner)
	if !s.Facts.Short {
		st.watch.start(st.scripting, running{runner: st.runner, name: s.SHA, args: c.Args})
	}
	return errorOf(st.runner.Eval(s, &st.run))
}

func (st *stage) fcall(c *engine.Call, f *script.Function, keys int) error {
	if err := st.prepare(c, f.Flags, keys); err != nil {
		return err
	}
	defer st.finish(f.Library.Runner)
	st.watch.start(st.scripting, running{runner: f.Library.Runner, name: f.Name, args: c.Args, isFunction: true})
	return errorOf(f.Call(&st.run))
}

func errorOf(failure *script.Failure) error {
	switch {
	case failure == nil:
		return nil
	case failure.Relayed:
		return command.CountedError{Err: failure.Reply}
	}
	return failure.Reply
}

// prepare sets the stage, unless the script may not run now.
func (st *stage) prepare(c *engine.Call, declared script.Flags, keys int) error {
	if declared&script.NoCluster != 0 && c.Engine.Routing() != nil && !c.Replaying() {
		return resp.Error("ERR Can not run script on cluster, 'no-cluster' flag is set.")
	}
	flags, askedReadOnly := commandFlags(c.Command.Flags, declared), c.Command.Flags&command.ReadOnly != 0
	if declared&script.Undeclared != 0 {
		flags &^= command.Stale
	}
	// The script may have been loaded since this call was planned.
	if err := c.Refused(flags | command.Loading); err != nil {
		return err
	}
	if askedReadOnly && flags&command.Write != 0 {
		return resp.Error("ERR Can not execute a script with write flag using *_ro command.")
	}
	st.readOnly = askedReadOnly || declared&script.NoWrites != 0
	st.allowOOM, st.wrote = declared&script.AllowOOM != 0, false
	st.commands = c.Nested(&st.reply)
	c.GiveWay()
	st.run = script.Run{
		Host: st, Keys: c.Args[3 : 3+keys], Args: c.Args[3+keys:], Reply: c.Reply,
		MemoryLimit: st.scripting.limitsOf(c).memoryBytes,
	}
	if declared&(script.Undeclared|script.AllowCrossSlotKeys) == 0 {
		st.commands.KeepToOneSlot(st.run.Keys)
	}
	st.reply.Limit, st.reply.Grow = int(st.run.MemoryLimit), c.Reply.Grow
	return nil
}

func (st *stage) finish(runner *script.Runner) {
	st.watch.stop()
	runner.Finish()
	st.run, st.commands = script.Run{}, nil
	if cap(st.reply.Buf) > keptReplyBytes {
		st.reply = resp.Writer{}
	}
}

// Command implements script.Host.
func (st *stage) Command(args [][]byte, mode script.Mode) []byte {
	st.reply.Reset()
	st.reply.RESP3 = mode.RESP3
	switch cmd, err := st.admit(args); {
	case err != nil:
		st.commands.Reject(cmd, err)
	case mode.NotLogged && mode.NotReplicated:
		st.commands.RunUnlogged(cmd, args)
	default:
		st.commands.Run(cmd, args)
	}
	if st.reply.Full() {
		st.reply.Reset()
		st.reply.Error(resp.Error("ERR not enough memory: the command's reply is larger than script-memory-limit, or than the memory left"))
	}
	return st.reply.Buf
}

// admit returns the command that args name, and why the script may not run it.
func (st *stage) admit(args [][]byte) (*command.Row, error) {
	cmd, err := st.commands.Resolve(args)
	switch {
	case cmd == nil:
		return nil, resp.Error("ERR Unknown Redis command called from script")
	case err != nil:
		return cmd, resp.Error("ERR Wrong number of args calling Redis command from script")
	case cmd.Flags&command.NoScript != 0:
		return cmd, resp.Error("ERR This Redis command is not allowed from script")
	}
	if denial := st.commands.Session().Check(cmd, args); denial != nil {
		denial.Reply = resp.Error("ERR ACL failure in script: " + strings.TrimPrefix(denial.Error(), "NOPERM "))
		return cmd, denial
	}
	if st.readOnly && cmd.Flags&(command.Write|command.MayReplicate) != 0 {
		return cmd, resp.Error("ERR Write commands are not allowed from read-only scripts.")
	}
	flags := cmd.Flags | command.Loading
	if st.wrote {
		// Refusing a script after its first write would leave half of it done.
		flags &^= command.Write | command.Grows
	} else if st.allowOOM {
		flags &^= command.Grows
	}
	if err := st.commands.Refused(flags); err != nil {
		if strings.HasPrefix(err.Error(), "MASTERDOWN") {
			err = resp.Error("ERR Can not execute the command on a stale replica")
		}
		return cmd, err
	}
	if cmd.Flags&command.Write != 0 && !st.wrote {
		if !st.watch.allowWrites() {
			return cmd, resp.Error(script.KilledReply)
		}
		st.wrote = true
	}
	return cmd, nil
}

// Permits implements script.Host.
func (st *stage) Permits(args [][]byte) (known, allowed bool) {
	cmd, err := st.commands.Resolve(args)
	if cmd == nil {
		return false, false
	}
	// A script may leave arguments out, to ask about the command and at most its first key.
	if err != nil {
		bare := *cmd
		bare.Keys = (command.Keys{})
		if cmd.Keys.First == 1 && len(args) > 1 {
			bare.Keys = command.FirstKey.With(cmd.Keys.Use...)
		}
		cmd = &bare
	}
	return true, st.commands.Session().Check(cmd, args) == nil
}

// Progress implements script.Host.
func (st *stage) Progress() { st.commands.GiveWay() }
