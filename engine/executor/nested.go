package executor

import (
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	errScriptCrosses = resp.Error("ERR Script attempted to access keys that do not hash to the same slot")
	errScriptStrays  = resp.Error("ERR Script attempted to access a non local key in a cluster node")
)

// Nested returns a call through which a script runs its commands, with replies
// going to reply. It starts in the same database, and SELECT affects it alone.
func (c *Call) Nested(reply *resp.Writer) *Call {
	s := c.sub(reply)
	s.caller, s.oneSlot = c, oneSlot{}
	return s
}

// NestedReplay is Nested for commands that another server has accepted. See command.Call.Replaying.
func (c *Call) NestedReplay(reply *resp.Writer) *Call {
	s := c.Nested(reply)
	s.frame().SetClient(&command.Client{Replays: true, Outer: c.Client()})
	return s
}

// Caller returns the script's call if this is one of its commands, or else nil.
func (c *Call) Caller() *Call { return c.caller }

// Resolve returns the command that a script's request names. A replayed script uses the original names.
func (c *Call) Resolve(args [][]byte) (*command.Row, error) {
	return c.v.Keyspace.Table.ResolveAs(args, c.Replaying())
}

// Refused returns the error for a script's command with some flags, under the rules that the script was admitted by.
func (c *Call) Refused(flags command.Flags) error {
	if c.Replaying() {
		return nil
	}
	if err := c.v.executor.Gate.State().Ban(flags); err != nil {
		return err
	}
	if planned := c.v.batch.Planned; planned != nil {
		return planned.Refusal(flags | command.AllowBusy)
	}
	return nil
}

// Run runs a command from Resolve on a Nested call, and writes its reply or
// error. The caller must hold the shards that the command needs.
func (c *Call) Run(cmd *command.Row, args [][]byte) {
	if err := c.routeNested(cmd, args); err != nil {
		c.Reject(cmd, err)
		return
	}
	if cmd.Refine != nil && cmd.Refine(args).Long {
		c.v.leaveLoop()
	}
	c.frame().Execute(cmd, args)
}

// RunUnlogged is Run for a command whose effects are to reach neither the AOF nor
// any replica, as a script may ask. The expiry of a key that it comes across is the
// server's own effect, and is logged all the same.
func (c *Call) RunUnlogged(cmd *command.Row, args [][]byte) {
	c.v.Unlogged = true
	defer func() { c.v.Unlogged = false }()
	c.Run(cmd, args)
}

// oneSlot is the slot that all of a script's commands must keep to.
type oneSlot struct {
	wanted, known bool
	slot          slot.Slot
}

// KeepToOneSlot confines a Nested call's commands, in a cluster, to the slot of the
// script's keys, or if it has none to the first that they use.
func (c *Call) KeepToOneSlot(keys [][]byte) {
	c.oneSlot.wanted = true
	if len(keys) > 0 && c.InCluster() {
		c.oneSlot.known, c.oneSlot.slot = true, slot.Of(keys[0])
	}
}

// routeNested checks a script's command, whose keys nobody had to declare.
func (c *Call) routeNested(cmd *command.Row, args [][]byte) error {
	if !c.InCluster() || c.Replaying() {
		return nil
	}
	t := admission.Target{Routing: c.v.executor.Gate.State().Routing}
	t.Add(cmd, args)
	if t.Crosses || t.Answer(&c.Client().Asker) != nil {
		return errScriptStrays
	}
	if one := &c.oneSlot; one.wanted && t.Keyed {
		if one.known && one.slot != t.Slot {
			return errScriptCrosses
		}
		one.known, one.slot = true, t.Slot
	}
	return nil
}
