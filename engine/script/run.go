package script

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/bitlib"
	"github.com/darterdb/darter/engine/script/cjson"
	"github.com/darterdb/darter/engine/script/cmsgpack"
	"github.com/darterdb/darter/engine/script/stdlib"
	"github.com/darterdb/darter/engine/script/structlib"
	"github.com/darterdb/darter/engine/script/vm"
	"github.com/darterdb/darter/resp"
)

// Host is the server as a script sees it. The arguments that it is given are
// valid until it returns.
type Host interface {
	// Command runs a command and returns its reply, which is read before the next.
	Command(args [][]byte, mode Mode) []byte
	// Permits reports whether a command exists, and whether the caller may run it.
	Permits(args [][]byte) (known, allowed bool)
	// Progress is called every few microseconds of a run, which it may suspend.
	Progress()
}

// Mode is what a script has chosen for the commands that it runs.
type Mode struct {
	// RESP3 is set by redis.setresp.
	RESP3 bool
	// NotLogged and NotReplicated are set by redis.set_repl.
	NotLogged, NotReplicated bool
}

// Run is one run of a script or function.
type Run struct {
	Host       Host
	Keys, Args [][]byte
	// MemoryLimit is how many bytes the run may take, its reply included.
	MemoryLimit int64
	// Reply gets the reply. If the run fails, what it has written is to be dropped.
	Reply *resp.Writer
}

// Failure is the error reply that a run ends with.
type Failure struct {
	Reply resp.Error
	// Relayed means that it is the error of a command that the script ran, and so
	// is in the statistics already.
	Relayed bool
}

// Runner is a Lua state. It runs one script at a time.
type Runner struct {
	vm      *vm.VM
	globals *lua.LTable
	run     *Run
	mode    Mode
	command commandBuffer
}

// NewRunner returns a Runner for scripts.
func NewRunner() *Runner { return newRunner(evalOnlyFunctions) }

func newRunner(extra vm.Functions) *Runner {
	r := &Runner{vm: vm.New()}
	r.vm.Progress = func() {
		if r.run != nil && r.run.Host != nil {
			r.run.Host.Progress()
		}
	}
	r.globals = r.vm.Strict(stdlib.Open(r.vm))
	for name, library := range map[string]*lua.LTable{
		"bit": bitlib.Open(), "cjson": cjson.Open(r.vm), "cmsgpack": cmsgpack.Open(),
		"struct": structlib.Open(), "redis": r.openRedis(extra),
	} {
		r.globals.RawSetString(name, r.vm.Freeze(library))
	}
	r.globals.RawSetString("server", r.globals.RawGetString("redis")) // Valkey's name for it
	r.vm.SetGlobals(r.globals)
	return r
}

// KilledReply is the error of a run that is killed.
const KilledReply = "ERR Script killed by user with SCRIPT KILL..."

// Kill makes the current run fail. It may be called from any goroutine, but not
// after the run has finished; see Finish.
func (r *Runner) Kill() { r.vm.Interrupt(KilledReply) }

// Finish readies r for its next run, and forgets a Kill that came too late.
func (r *Runner) Finish() {
	r.vm.End()
	r.run = nil
	r.command.release()
}

// Eval runs s. The caller then calls Finish.
func (r *Runner) Eval(s *Script, run *Run) *Failure {
	failure := r.execute(s.SHA, run, func(L *lua.LState) {
		r.globals.RawSetString("KEYS", r.stringArray(run.Keys))
		r.globals.RawSetString("ARGV", r.stringArray(run.Args))
		L.Push(r.vm.Closure(s.chunk))
	})
	// The arguments may be large, and must not be kept until the next run. Nil would
	// take the names out of the table, which costs more.
	r.globals.RawSetString("KEYS", lua.LFalse)
	r.globals.RawSetString("ARGV", lua.LFalse)
	return failure
}

// execute calls the function that push leaves on the stack under its arguments.
func (r *Runner) execute(name string, run *Run, push func(L *lua.LState)) (failure *Failure) {
	r.run, r.mode = run, Mode{}
	r.vm.Begin(run.MemoryLimit)
	err := r.vm.Try(func(L *lua.LState) {
		push(L)
		L.Call(L.GetTop()-1, 1)
		if t, ok := L.Get(-1).(*lua.LTable); ok && t.RawGetString("err").Type() == lua.LTString {
			failure = failureOf(t)
		} else {
			r.reply(L.Get(-1), 0)
		}
	})
	if err != nil {
		failure = failureOf(err.Value)
		if err.At != nil {
			failure.Reply += resp.Error(fmt.Sprintf(" script: %s, on %s:%d.", name, err.At.Source, err.At.Line))
		}
	}
	return failure
}

// failureOf returns the error reply for a value that a script raised.
func failureOf(raised lua.LValue) *Failure {
	if t, ok := raised.(*lua.LTable); ok {
		text, ok := vm.ToString(t.RawGetString("err"))
		if !ok {
			text = "ERR unknown error"
		}
		return &Failure{errorLine(text), t.RawGetString(relayedField) == lua.LTrue}
	}
	text, ok := vm.ToString(raised)
	if !ok {
		text = raised.String()
	}
	return &Failure{Reply: resp.Error("ERR " + text)}
}

// stringArray copies items into a table, all in one allocation.
func (r *Runner) stringArray(items [][]byte) *lua.LTable {
	size := 0
	for _, item := range items {
		size += len(item)
	}
	r.vm.Reserve(size)
	joined := vm.Buffer{Bytes: make([]byte, 0, size)}
	for _, item := range items {
		joined.Bytes = append(joined.Bytes, item...)
	}
	array, rest := vm.NewTable(len(items), 0), joined.Finish()
	for i, item := range items {
		array.RawSetInt(i+1, rest[:len(item)])
		rest = rest[len(item):]
	}
	return array
}
