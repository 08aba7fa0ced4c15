package scripting

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

const (
	errNoScript   = resp.Error("NOSCRIPT No matching script. Please use EVAL.")
	errNoFunction = resp.Error("ERR Function not found")
)

func (s *Scripting) runCommands() (rows []*command.Row) {
	add := func(name, syntax, summary string, run engine.Handler, plan func(*command.Row, []byte) command.Traits) {
		const flags = command.NoScript | command.SkipMonitor | command.Stale | command.ExecutesLua | command.Brief
		for _, row := range []*command.Row{{
			Name: name, Flags: flags | command.MayReplicate, Summary: summary + ".",
			Keys: command.Keys{Count: 2}.With(command.KeyRW | command.KeyAccess | command.KeyUpdate),
		}, {
			Name: name + "_ro", Flags: flags | command.ReadOnly, Summary: summary + ", and lets it only read.",
			Keys: command.Keys{Count: 2}.With(command.KeyRO | command.KeyAccess),
		}} {
			row.Arity, row.Class, row.Run = -3, command.AllShards, engine.Handle(run)
			row.Syntax = syntax + " numkeys [key [key ...]] [arg [arg ...]]"
			row.Refine = func(args [][]byte) command.Traits { return plan(row, args[1]) }
			rows = append(rows, row)
		}
	}
	add("eval", "script", "Runs a Lua script", s.eval, s.planEval)
	add("evalsha", "sha1", "Runs a cached Lua script", s.evalSHA, s.planEvalSHA)
	add("fcall", "function", "Calls a function of a loaded library", s.fcall, s.planFcall)
	return rows
}

func (s *Scripting) planEval(row *command.Row, source []byte) command.Traits {
	if entry := s.scripts.find(script.Digest(source)); entry != nil {
		return traitsOf(row, entry)
	}
	declared, _, _ := script.ReadShebang(source)
	traits := worstCase(row, declared)
	traits.GivesWay = false // the compiler does not
	return traits
}

func (s *Scripting) planEvalSHA(row *command.Row, sha []byte) command.Traits {
	return traitsOf(row, s.scripts.findText(sha))
}

func (s *Scripting) planFcall(row *command.Row, name []byte) command.Traits {
	if f := s.libraries.Load().function(name); f != nil {
		return worstCase(row, f.Flags)
	}
	return worstCase(row, script.Undeclared)
}

func (s *Scripting) eval(c *engine.Call) error {
	keys, err := keyCount(c, command.ErrNotInteger)
	if err != nil {
		return err
	}
	entry, err := s.load(c.Args[1], false)
	if err != nil {
		return err
	}
	return s.host(c).eval(c, entry.Script, keys)
}

func (s *Scripting) evalSHA(c *engine.Call) error {
	keys, err := keyCount(c, command.ErrNotInteger)
	if err != nil && len(c.Args[1]) == len(digest{}) {
		return err
	}
	entry := s.scripts.findText(c.Args[1])
	if entry == nil {
		return errNoScript
	}
	return s.host(c).eval(c, entry.Script, keys)
}

func (s *Scripting) fcall(c *engine.Call) error {
	f := s.libraries.Load().function(c.Args[1])
	if f == nil {
		return errNoFunction
	}
	keys, err := keyCount(c, resp.Error("ERR Bad number of keys provided"))
	if err != nil {
		return err
	}
	if err := s.sizes.admit(f.Library, s.limitsOf(c)); err != nil {
		return err
	}
	return s.host(c).fcall(c, f, keys)
}

func keyCount(c *engine.Call, notInteger error) (int, error) {
	switch n, err := c.Int(2); {
	case err != nil:
		return 0, notInteger
	case n < 0:
		return 0, resp.Error("ERR Number of keys can't be negative")
	case n > int64(len(c.Args)-3):
		return 0, resp.Error("ERR Number of keys can't be greater than number of args")
	default:
		return int(n), nil
	}
}
