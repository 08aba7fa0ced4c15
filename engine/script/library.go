package script

import (
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/compile"
	"github.com/darterdb/darter/engine/script/vm"
	"github.com/darterdb/darter/resp"
)

const errBadName = "Library names can only contain letters, numbers, or underscores(_) and must be at least one character long"

// Library is a loaded library of functions. They share one Runner, so only one
// of them runs at a time.
type Library struct {
	Name, Source string
	Functions    []*Function // in the order of their registration
	Runner       *Runner
	// Bytes is its memory as last measured. It belongs to whoever may run a function.
	Bytes int64
}

// Measure returns about the memory that the library takes, with the values that its functions
// keep between calls. That takes time in proportion to their number. None of them may be running.
func (l *Library) Measure() int64 {
	const stateBytes, functionBytes = 96 << 10, 192
	bytes := stateBytes + len(l.Source)
	callbacks := make([]lua.LValue, len(l.Functions))
	for i, f := range l.Functions {
		callbacks[i] = f.callback
		bytes += functionBytes + len(f.Name)
		if f.Description != nil {
			bytes += len(*f.Description)
		}
	}
	return int64(bytes) + l.Runner.vm.ReachableBytes(callbacks)
}

// Function is a function that FCALL can call.
type Function struct {
	Name string
	// Description is nil if the library gave none.
	Description *string
	Flags       Flags
	Library     *Library
	callback    *lua.LFunction
}

// Call runs f. The caller then calls Finish on the library's Runner.
func (f *Function) Call(run *Run) *Failure {
	r := f.Library.Runner
	return r.execute(f.Name, run, func(L *lua.LState) {
		vm.Return(L, f.callback, r.stringArray(run.Keys), r.stringArray(run.Args))
	})
}

// LoadLibrary runs the source of a library, for at most timeout unless that is 0.
func LoadLibrary(source string, timeout time.Duration, memoryLimit int64) (*Library, error) {
	name, body, err := parseMetadata(source)
	if err != nil {
		return nil, err
	}
	chunk, err := compile.Chunk(body, "@user_function", nil)
	if err != nil {
		return nil, resp.Errorf("ERR Error compiling function: %v", err)
	}
	library := &Library{Name: name, Source: source, Runner: newRunner(nil)}
	if failure := library.register(chunk, timeout, memoryLimit); failure != nil {
		return nil, "ERR Error registering functions: " + failureOf(failure.Value).Reply
	}
	if len(library.Functions) == 0 {
		return nil, resp.Error("ERR No functions registered")
	}
	library.Bytes = library.Measure()
	return library, nil
}

// register runs the library's body, which sees no global but a small redis, also named server.
func (l *Library) register(chunk *lua.FunctionProto, timeout time.Duration, memoryLimit int64) *vm.Error {
	m, registrar := l.Runner.vm, &registrar{library: l, names: map[string]bool{}}
	api := m.Strict(baseRedis(vm.Functions{"register_function": registrar.register}))
	globals := vm.Record("redis", m.Freeze(api))
	globals.RawSetString("server", globals.RawGetString("redis"))
	m.SetGlobals(m.Strict(globals))
	m.Begin(memoryLimit)
	defer func() {
		registrar.closed, registrar.names = true, nil
		m.SetGlobals(l.Runner.globals)
		m.End()
	}()
	if timeout > 0 {
		fired := make(chan struct{})
		timer := time.AfterFunc(timeout, func() {
			m.Interrupt("ERR FUNCTION LOAD timeout")
			close(fired)
		})
		defer func() {
			if !timer.Stop() {
				<-fired
			}
		}()
	}
	return m.Try(func(L *lua.LState) { vm.Call(L, m.Closure(chunk)) })
}

// parseMetadata splits a library's source at the end of its first line.
func parseMetadata(source string) (name, body string, err error) {
	if !strings.HasPrefix(source, "#!") {
		return "", "", resp.Error("ERR Missing library metadata")
	}
	line, _, ended := strings.Cut(source, "\n")
	words, ok := splitWords(line)
	if !ended || !ok {
		return "", "", resp.Error("ERR Invalid library metadata")
	}
	const nameKey = "name="
	for i, word := range words[1:] {
		if !strings.HasPrefix(strings.ToLower(word), nameKey) {
			return "", "", resp.Errorf("ERR Invalid metadata value given: %s", word)
		} else if i > 0 {
			return "", "", resp.Error("ERR Invalid metadata value, name argument was given multiple times")
		}
		name = word[len(nameKey):]
	}
	switch engine := words[0][len("#!"):]; {
	case len(words) == 1:
		return "", "", resp.Error("ERR Library name was not given")
	case !isValidName(name):
		return "", "", resp.Error("ERR " + errBadName)
	case !strings.EqualFold(engine, "lua"):
		return "", "", resp.Errorf("ERR Engine '%s' not found", engine)
	}
	return name, source[len(line):], nil
}

func isValidName(name string) bool {
	return name != "" && !strings.ContainsFunc(name, func(r rune) bool {
		return r != '_' && (r < '0' || r > '9') && (r < 'a' || r > 'z') && (r < 'A' || r > 'Z')
	})
}
