package scripting

import (
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

// keptReplyBytes is the largest reply buffer that a host keeps between scripts.
const keptReplyBytes = 64 << 10

// host runs one script at a time, and implements script.Host for it. Apart from
// watch, it belongs to the holder of its shard's token.
type host struct {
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

func (s *Scripting) host(c *engine.Call) *host { return s.hosts[c.Host()] }

func (h *host) eval(c *engine.Call, s *script.Script, keys int) error {
	if err := h.prepare(c, s.Flags, keys); err != nil {
		return err
	}
	if h.runner == nil {
		h.runner = script.NewRunner()
	}
	defer h.finish(h.runner)
	if !s.Facts.Short {
		h.watch.start(h.scripting, running{runner: h.runner, name: s.SHA, args: c.Args})
	}
	return errorOf(h.runner.Eval(s, &h.run))
}

func (h *host) fcall(c *engine.Call, f *script.Function, keys int) error {
	if err := h.prepare(c, f.Flags, keys); err != nil {
		return err
	}
	defer h.finish(f.Library.Runner)
	h.watch.start(h.scripting, running{runner: f.Library.Runner, name: f.Name, args: c.Args, isFunction: true})
	return errorOf(f.Call(&h.run))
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

// prepare readies the host, or returns why the script may not run now.
func (h *host) prepare(c *engine.Call, declared script.Flags, keys int) error {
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
	h.readOnly = askedReadOnly || declared&script.NoWrites != 0
	h.allowOOM, h.wrote = declared&script.AllowOOM != 0, false
	h.commands = c.Nested(&h.reply)
	c.GiveWay()
	h.run = script.Run{
		Host: h, Keys: c.Args[3 : 3+keys], Args: c.Args[3+keys:], Reply: c.Reply,
		MemoryLimit: h.scripting.limitsOf(c).memoryBytes,
	}
	if declared&(script.Undeclared|script.AllowCrossSlotKeys) == 0 {
		h.commands.KeepToOneSlot(h.run.Keys)
	}
	h.reply.Limit, h.reply.Grow = int(h.run.MemoryLimit), c.Reply.Grow
	return nil
}

func (h *host) finish(runner *script.Runner) {
	h.watch.stop()
	runner.Finish()
	h.run, h.commands = script.Run{}, nil
	if cap(h.reply.Buf) > keptReplyBytes {
		h.reply = resp.Writer{}
	}
}

// Command implements script.Host.
func (h *host) Command(args [][]byte, mode script.Mode) []byte {
	h.reply.Reset()
	h.reply.RESP3 = mode.RESP3
	switch cmd, err := h.admit(args); {
	case err != nil:
		h.commands.Reject(cmd, err)
	case mode.NotLogged && mode.NotReplicated:
		h.commands.RunUnlogged(cmd, args)
	default:
		h.commands.Run(cmd, args)
	}
	if h.reply.Full() {
		h.reply.Reset()
		h.reply.Error(resp.Error("ERR not enough memory: the command's reply is larger than script-memory-limit, or than the memory left"))
	}
	return h.reply.Buf
}

// admit returns the command that args name, and why the script may not run it.
func (h *host) admit(args [][]byte) (*command.Row, error) {
	cmd, err := h.commands.Resolve(args)
	switch {
	case cmd == nil:
		return nil, resp.Error("ERR Unknown Redis command called from script")
	case err != nil:
		return cmd, resp.Error("ERR Wrong number of args calling Redis command from script")
	case cmd.Flags&command.NoScript != 0:
		return cmd, resp.Error("ERR This Redis command is not allowed from script")
	}
	if denial := h.commands.Session().Check(cmd, args); denial != nil {
		denial.Reply = resp.Error("ERR ACL failure in script: " + strings.TrimPrefix(denial.Error(), "NOPERM "))
		return cmd, denial
	}
	if h.readOnly && cmd.Flags&(command.Write|command.MayReplicate) != 0 {
		return cmd, resp.Error("ERR Write commands are not allowed from read-only scripts.")
	}
	flags := cmd.Flags | command.Loading
	if h.wrote {
		// Refusing a script after its first write would leave half of it done.
		flags &^= command.Write | command.Grows
	} else if h.allowOOM {
		flags &^= command.Grows
	}
	if err := h.commands.Refused(flags); err != nil {
		if strings.HasPrefix(err.Error(), "MASTERDOWN") {
			err = resp.Error("ERR Can not execute the command on a stale replica")
		}
		return cmd, err
	}
	if cmd.Flags&command.Grows != 0 {
		if err := h.commands.MeterWrite(args); err != nil {
			return cmd, err
		}
	}
	if cmd.Flags&command.Write != 0 && !h.wrote {
		if !h.watch.allowWrites() {
			return cmd, resp.Error(script.KilledReply)
		}
		h.wrote = true
	}
	return cmd, nil
}

// Permits implements script.Host.
func (h *host) Permits(args [][]byte) (known, allowed bool) {
	cmd, err := h.commands.Resolve(args)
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
	return true, h.commands.Session().Check(cmd, args) == nil
}

// Progress implements script.Host.
func (h *host) Progress() { h.commands.GiveWay() }
