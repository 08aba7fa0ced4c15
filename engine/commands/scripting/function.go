package scripting

import (
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

const engineName = "LUA"

func (s *Scripting) functionCommand() *command.Row {
	const (
		changes = command.NoScript | command.Write
		adds    = changes | command.Grows
		outside = command.NoScript | command.AllowBusy
		all     = command.AllShards
	)
	return &command.Row{Name: "function", Arity: -2, Summary: "Manages libraries of Lua functions.", Subcommands: []*command.Row{
		compiling(&command.Row{Name: "load", Arity: -3, Flags: adds, Class: all, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(s.functionLoad),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "[REPLACE] function-code", Summary: "Loads a library, and returns its name."}),
		{Name: "delete", Arity: 3, Flags: changes, Class: all, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(s.functionDelete),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "library-name", Summary: "Drops a library and its functions."},
		{Name: "flush", Arity: -2, Flags: changes, Class: all, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(s.functionFlush),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "[ASYNC|SYNC]", Summary: "Drops every library."},
		{Name: "list", Arity: -2, Flags: command.NoScript, Run: s.functionList,
			Tips:   command.Unordered,
			Syntax: "[LIBRARYNAME pattern] [WITHCODE]", Summary: "Describes the libraries and their functions."},
		{Name: "dump", Arity: 2, Flags: command.NoScript, Run: s.functionDump,
			Summary: "Returns every library, in a payload for FUNCTION RESTORE."},
		compiling(&command.Row{Name: "restore", Arity: -3, Flags: adds, Class: all, Proxy: command.ProxyAllSame, Run: engine.HandleExclusive(s.functionRestore),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "serialized-value [FLUSH|APPEND|REPLACE]", Summary: "Loads all the libraries of a payload, or none."}),
		{Name: "stats", Arity: 2, Flags: outside, Class: all, Run: s.functionStats,
			Tips:    command.Nondeterministic | command.ToAllShards | command.JoinSpecial,
			Summary: "Describes the function that is busy, and counts libraries and functions."},
		{Name: "kill", Arity: 2, Flags: outside, Class: all, Run: engine.Handle(s.kill(true)),
			Tips:    command.ToAllShards | command.JoinOneSucceeded,
			Summary: "Stops a busy function that has written nothing."},
	}}
}

func (s *Scripting) functionLoad(c *engine.Exclusive) error {
	last := len(c.Args) - 1
	for _, option := range c.Args[2:last] {
		if !command.Is(option, "replace") {
			return resp.Errorf("ERR Unknown option given: %s", option)
		}
	}
	library, err := s.loadLibrary(string(c.Args[last]), last > 2, s.limitsOf(c.Call))
	if err != nil {
		return err
	}
	c.LogChange()
	return c.Reply.String(library.Name)
}

func (s *Scripting) functionDelete(c *engine.Exclusive) error {
	current, name := s.libraries.Load(), string(c.Args[2])
	if current.byName[name] == nil {
		return resp.Error("ERR Library not found")
	}
	if err := s.install(current, []string{name}); err != nil {
		return err
	}
	c.LogChange()
	return c.Reply.OK()
}

func (s *Scripting) functionFlush(c *engine.Exclusive) error {
	if len(c.Args) > 3 {
		return c.SubcommandError()
	}
	if !hasFlushMode(c.Call) {
		return resp.Error("ERR FUNCTION FLUSH only supports SYNC|ASYNC option")
	}
	s.FlushLibraries()
	c.LogChange()
	return c.Reply.OK()
}

func (s *Scripting) functionList(c *command.Call) error {
	libraries, withCode, filtered := s.libraries.Load().sorted(), false, false
	for i := 2; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "withcode") && !withCode:
			withCode = true
		case c.Is(i, "libraryname") && !filtered:
			i++
			if i == len(c.Args) {
				return resp.Error("ERR library name argument was not given")
			}
			if err := glob.Check(c.Args[i]); err != nil {
				return err
			}
			filtered = true
			libraries = slices.DeleteFunc(libraries, func(l *script.Library) bool { return !glob.MatchFold(c.Args[i], []byte(l.Name)) })
		default:
			return resp.Errorf("ERR Unknown argument %s", c.Args[i])
		}
	}
	c.Reply.Array(len(libraries))
	for _, library := range libraries {
		describeLibrary(c.Reply, library, withCode)
	}
	return nil
}

func writeField(w *resp.Writer, name, value string) {
	w.String(name)
	w.String(value)
}

func describeLibrary(w *resp.Writer, library *script.Library, withCode bool) {
	if withCode {
		w.Map(4)
	} else {
		w.Map(3)
	}
	writeField(w, "library_name", library.Name)
	writeField(w, "engine", engineName)
	w.String("functions")
	w.Array(len(library.Functions))
	for _, f := range library.Functions {
		w.Map(3)
		writeField(w, "name", f.Name)
		w.String("description")
		if f.Description == nil {
			w.Null()
		} else {
			w.String(*f.Description)
		}
		flags := f.Flags.Names()
		w.String("flags")
		w.Set(len(flags))
		for _, flag := range flags {
			w.Status(flag)
		}
	}
	if withCode {
		writeField(w, "library_code", library.Source)
	}
}

func (s *Scripting) functionStats(c *command.Call) (err error) {
	w, idle := c.Reply, true
	w.Map(2)
	w.String("running_script")
	// A function holds every shard, so no other script is busy beside it.
	s.eachBusy(func(r *running) {
		idle = false
		if !r.isFunction {
			err = errBusyScript
			return
		}
		w.Map(3)
		writeField(w, "name", r.name)
		w.String("command")
		w.Command(r.args...)
		w.String("duration_ms")
		w.Int(time.Since(r.started).Milliseconds())
	})
	if idle {
		w.Null()
	}
	libraries := s.libraries.Load()
	w.String("engines")
	w.Map(1)
	w.String(engineName)
	w.Map(2)
	w.String("libraries_count")
	w.Count(len(libraries.byName))
	w.String("functions_count")
	w.Count(len(libraries.functions))
	return err
}
