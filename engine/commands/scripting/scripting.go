// Package scripting has the commands that run Lua: EVAL and its variants, SCRIPT,
// FUNCTION and FCALL.
//
// A script borrows every shard, so that it may use keys that it did not declare.
// One that provably uses only KEYS borrows only their shards, and several such
// run at once. A script that is provably short runs on the event loop; any other
// takes its shards to a goroutine, under a timer that makes the server answer
// BUSY. A script is not itself an effect: the commands that it runs record their own.
package scripting

import (
	"math"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

// Scripting is the server's scripts and functions.
type Scripting struct {
	engine    *engine.Engine
	scripts   cache
	libraries atomic.Pointer[librarySet]
	sizes     librarySizes
	// hosts has one entry for each shard. A script uses the entry of the shard that it runs on.
	hosts []*host

	busyAfterMillis, memoryLimit *config.Int
}

var family = command.Family{Name: "scripting", ACL: command.CatScripting}

// Register adds the commands and their settings.
func Register(e *engine.Engine) *Scripting {
	s := &Scripting{
		engine: e,
		busyAfterMillis: e.Config.Int(config.Spec{
			Name: "busy-reply-threshold", Aliases: []string{"lua-time-limit"}, Default: "5000",
			Help: "Milliseconds after which a running script makes the server answer BUSY, and can be killed. 0 means never.",
		}, 0, math.MaxInt64),
		memoryLimit: e.Config.Bytes(config.Spec{
			Name: "script-memory-limit", Default: "512mb",
			Help: "The memory that one run of a script may take, with its reply. A script that wants more gets an error.",
		}, 16<<20, math.MaxInt64/4),
	}
	s.FlushLibraries()
	s.scripts.overhead = &e.Overhead
	e.Overhead.Count(engine.ForScripts, func() int64 {
		_, bytes := s.scripts.size()
		return bytes
	})
	e.Overhead.Count(engine.ForFunctions, s.sizes.total.Load)
	e.Hook(engine.Hooks{Tick: func() {
		s.scripts.trim()
		s.measureLibraries()
	}})
	e.Services.Libraries = s
	e.Commands.Register(family, s.runCommands()...)
	e.Commands.Register(family, s.scriptCommand(), s.functionCommand())
	e.AddInfo("Memory", s.writeInfo)
	e.AddInfo("Stats", func(_ *engine.Exclusive, info *engine.Info) { info.Add("evicted_scripts", s.scripts.evicted.Load()) })
	e.Hook(engine.Hooks{ResetStats: func(*engine.Exclusive) { s.scripts.evicted.Store(0) }})
	e.Hook(engine.Hooks{Start: func() {
		for range e.Shards() {
			s.hosts = append(s.hosts, &host{scripting: s})
		}
	}})
	return s
}

// writeInfo reports estimates. A script leaves nothing behind, so its
// memory is that of its compiled code.
func (s *Scripting) writeInfo(_ *engine.Exclusive, info *engine.Info) {
	count, scriptBytes := s.scripts.size()
	libraries, functionBytes := s.libraries.Load(), s.sizes.total.Load()
	info.Add("used_memory_lua", scriptBytes)
	info.Add("used_memory_vm_eval", scriptBytes)
	info.Add("used_memory_scripts_eval", scriptBytes)
	info.Add("number_of_cached_scripts", count)
	info.Add("number_of_functions", len(libraries.functions))
	info.Add("number_of_libraries", len(libraries.byName))
	info.Add("used_memory_vm_functions", functionBytes)
	info.Add("used_memory_vm_total", scriptBytes+functionBytes)
	info.Add("used_memory_functions", functionBytes)
	info.Add("used_memory_scripts", scriptBytes+functionBytes)
}
