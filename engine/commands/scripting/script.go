package scripting

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func (s *Scripting) scriptCommand() *command.Row {
	return &command.Row{Name: "script", Arity: -2, Summary: "Manages the cache of Lua scripts.", Subcommands: []*command.Row{
		compiling(&command.Row{Name: "load", Arity: 3, Flags: command.NoScript | command.Stale, Proxy: command.ProxyAllSame, Run: s.scriptLoad,
			Tips:   command.ToAllNodes | command.JoinAllSucceeded,
			Syntax: "script", Summary: "Compiles a script into the cache, and returns its SHA-1."}),
		{Name: "exists", Arity: -3, Flags: command.NoScript, Proxy: command.ProxyAllAnd, Run: s.scriptExists,
			Tips:   command.ToAllShards | command.JoinAnd,
			Syntax: "sha1 [sha1 ...]", Summary: "Tells which of some scripts are in the cache."},
		{Name: "show", Arity: 3, Flags: command.NoScript | command.Stale, Run: s.scriptShow,
			Syntax: "sha1", Summary: "Returns the source of a script in the cache."},
		{Name: "flush", Arity: -2, Flags: command.NoScript, Class: command.AllShards, Proxy: command.ProxyAllSame, Run: engine.Handle(s.scriptFlush),
			Tips:   command.ToAllNodes | command.JoinAllSucceeded,
			Syntax: "[ASYNC|SYNC]", Summary: "Empties the cache of scripts."},
		{Name: "kill", Arity: 2, Flags: command.NoScript | command.AllowBusy, Class: command.AllShards, Run: engine.Handle(s.kill(false)),
			Tips:    command.ToAllShards | command.JoinOneSucceeded,
			Summary: "Stops a busy script that has written nothing."},
		{Name: "debug", Arity: -3, Flags: command.NoScript, Run: scriptDebug,
			Syntax: "YES|SYNC|NO [engine]", Summary: "Accepts only NO, since darter has no Lua debugger."},
	}}
}

// compiling moves a command that compiles Lua off the event loop.
func compiling(row *command.Row) *command.Row {
	row.Refine = func([][]byte) command.Traits { return command.Traits{Class: row.Class, Flags: row.Flags, Long: true} }
	return row
}

func (s *Scripting) scriptLoad(c *command.Call) error {
	entry, err := s.load(c.Args[2], true)
	if err != nil {
		return err
	}
	return c.Reply.String(entry.SHA)
}

func (s *Scripting) scriptExists(c *command.Call) error {
	c.Reply.Array(len(c.Args) - 2)
	for _, sha := range c.Args[2:] {
		c.Reply.Bit(s.scripts.findText(sha) != nil)
	}
	return nil
}

func (s *Scripting) scriptShow(c *command.Call) error {
	entry := s.scripts.findText(c.Args[2])
	if entry == nil {
		return resp.Error("NOSCRIPT No matching script.")
	}
	return c.Reply.String(entry.source)
}

// hasFlushMode reports whether a FLUSH subcommand's arguments are valid. The modes
// do the same, since the garbage collector frees the code in the background.
func hasFlushMode(c *engine.Call) bool {
	return len(c.Args) == 2 || len(c.Args) == 3 && (c.Is(2, "sync") || c.Is(2, "async"))
}

func (s *Scripting) scriptFlush(c *engine.Call) error {
	if !hasFlushMode(c) {
		return resp.Error("ERR SCRIPT FLUSH only support SYNC|ASYNC option")
	}
	s.scripts.flush()
	return c.Reply.OK()
}

func scriptDebug(c *command.Call) error {
	switch {
	case len(c.Args) > 4:
		return command.ArityError(c.Command)
	case len(c.Args) == 4 && !c.Is(3, "lua"):
		return resp.Errorf("ERR No scripting engine found with name '%.64s' to enable debug", c.Args[3])
	case c.Is(2, "no"):
		return c.Reply.OK()
	case c.Is(2, "yes"), c.Is(2, "sync"):
		return resp.Error("ERR darter has no Lua debugger")
	}
	return resp.Error("ERR Use SCRIPT DEBUG YES/SYNC/NO")
}
