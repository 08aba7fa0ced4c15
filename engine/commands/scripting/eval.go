package scripting

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

const (
	errNoScript   = resp.Error("NOSCRIPT No matching script. Please use EVAL.")
	errNoFunction = resp.Error("ERR Function not found")
)

func (s *Scripting) runCommands() (rows []*engine.Command) {
	add := func(name, syntax, summary string, run engine.Handler, plan func(*engine.Command, []byte) engine.Traits) {
		const flags = engine.NoScript | engine.SkipMonitor | engine.Stale | engine.ExecutesLua | engine.Brief
		for _, row := range []*engine.Command{{
			Name: name, Flags: flags | engine.MayReplicate, Summary: summary + ".",
			Keys: engine.Keys{Count: 2}.With(engine.KeyRW | engine.KeyAccess | engine.KeyUpdate),
		}, {
			Name: name + "_ro", Flags: flags | engine.ReadOnly, Summary: summary + ", and lets it only read.",
			Keys: engine.Keys{Count: 2}.With(engine.KeyRO | engine.KeyAccess),
		}} {
			row.Arity, row.Class, row.Run = -3, engine.AllShards, run
			row.Syntax = syntax + " numkeys [key [key ...]] [arg [arg ...]]"
			row.Refine = func(args [][]byte) engine.Traits { return plan(row, args[1]) }
			rows = append(rows, row)
		}
	}
	add("eval", "script", "Runs a Lua script", s.eval, s.planEval)
	add("evalsha", "sha1", "Runs a cached Lua script", s.evalSHA, s.planEvalSHA)
	add("fcall", "function", "Calls a function of a loaded library", s.fcall, s.planFcall)
	return rows
}

func (s *Scripting) planEval(row *engine.Command, source []byte) engine.Traits {
	if entry := s.scripts.find(script.Digest(source)); entry != nil {
		return traitsOf(row, entry)
	}
	declared, _, _ := script.ReadShebang(source)
	traits := worstCase(row, declared)
	traits.GivesWay = false // the compiler does not
	return traits
}

func (s *Scripting) planEvalSHA(row *engine.Command, sha []byte) engine.Traits {
	return traitsOf(row, s.scripts.findText(sha))
}

func (s *Scripting) planFcall(row *engine.Command, name []byte) engine.Traits {
	if f := s.libraries.Load().function(name); f != nil {
		return worstCase(row, f.Flags)
	}
	return worstCase(row, script.Undeclared)
}

func (s *Scripting) eval(c *engine.Call) error {
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil {
		return err
	}
	entry, err := s.load(c.Args[1])
	if err != nil {
		return err
	}
	return s.stage(c).eval(c, entry.Script, keys)
}

func (s *Scripting) evalSHA(c *engine.Call) error {
	keys, err := keyCount(c, engine.ErrNotInteger)
	if err != nil && len(c.Args[1]) == len(digest{}) {
		return err
	}
	entry := s.scripts.findText(c.Args[1])
	if entry == nil {
		return errNoScript
	}
	return s.stage(c).eval(c, entry.Script, keys)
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
	return s.stage(c).fcall(c, f, keys)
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
