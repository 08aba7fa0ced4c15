package vm

import (
	"fmt"
	"sync/atomic"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/headroom"
)

const (
	// maxNesting bounds protected calls and coroutines inside one another.
	maxNesting = 200
	// maxFrames bounds the calls on the outermost thread. The thread at nesting
	// n gets maxFrames/n, which keeps the Go stack under all of them small.
	maxFrames    = 20000
	maxRegisters = 1 << 18
	// ticksPerCheck is the work between two looks at the interrupt and the heap.
	ticksPerCheck = 1024
)

// VM is one Lua universe. One goroutine at a time uses it; only Interrupt may
// be called from others.
type VM struct {
	// Progress, if set, is called at each look at the interrupt.
	Progress func()

	ticks     int
	interrupt atomic.Pointer[string]
	aborted   *Error
	memory    memoryGuard

	root     *lua.LState
	threads  [maxNesting + 1]*lua.LState // idle, by nesting
	nesting  int
	frozen   map[*lua.LTable]*lua.LTable // stand-in to contents
	globals  *lua.LTable                 // a stand-in
	cleanups []func()
}

// New returns a VM with no globals.
func New() *VM {
	m := &VM{frozen: map[*lua.LTable]*lua.LTable{}}
	m.root = lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: 1, RegistrySize: 128})
	m.globals = m.Freeze(NewTable(0, 0))
	return m
}

// Of returns the VM that L belongs to.
func Of(L *lua.LState) *VM { return (*VM)(L.Context().(*hook)) }

// Begin starts a run that may grow the heap by memoryLimit bytes.
func (m *VM) Begin(memoryLimit int64) {
	m.ticks = ticksPerCheck
	m.aborted = nil
	m.memory = memoryGuard{limit: memoryLimit, lookAt: headroom.LargeBytes}
}

// End finishes a run, and undoes whatever it left for the next one to see.
func (m *VM) End() {
	for _, cleanup := range m.cleanups {
		cleanup()
	}
	m.cleanups = nil
	if m.interrupt.Load() != nil {
		m.interrupt.Store(nil)
	}
}

// AtEnd has End call cleanup, once.
func (m *VM) AtEnd(cleanup func()) { m.cleanups = append(m.cleanups, cleanup) }

// Interrupt makes the current run fail with the given error reply. The caller
// makes sure that it does not come after the run's End.
func (m *VM) Interrupt(reply string) { m.interrupt.Store(&reply) }

// Tick accounts for n units of work, each about one instruction's worth.
func (m *VM) Tick(n int) {
	m.ticks -= n
	if m.ticks < 0 {
		m.check(0)
	}
}

// Reserve accounts for n bytes that are about to be allocated.
func (m *VM) Reserve(n int) {
	m.ticks -= n >> 6
	if m.ticks < 0 {
		m.check(int64(n))
	}
}

func (m *VM) check(wanted int64) {
	if m.Progress != nil {
		m.Progress()
	}
	switch reply := m.interrupt.Load(); {
	case m.aborted != nil:
	case reply != nil:
		m.aborted = &Error{Value: Record("err", lua.LString(*reply)), Final: true}
	case !m.memory.allows(wanted):
		text := fmt.Sprintf("not enough memory: a script may use %d bytes (script-memory-limit)", m.memory.limit)
		m.aborted = &Error{Value: lua.LString(text), Final: true}
	case !m.memory.hasRoom(wanted):
		m.aborted = &Error{Value: Record("err", lua.LString("OOM the script needs more than the memory that is left")), Final: true}
	default:
		m.ticks = ticksPerCheck
		return
	}
	m.ticks = -1
	panic(m.aborted)
}

// NewThread returns an interpreter thread with room for the given number of calls.
func (m *VM) NewThread(frames int) *lua.LState {
	L := lua.NewState(lua.Options{
		SkipOpenLibs:        true,
		CallStackSize:       frames,
		MinimizeStackMemory: true,
		RegistrySize:        256,
		RegistryGrowStep:    4096,
		RegistryMaxSize:     maxRegisters,
	})
	L.G, L.Env, L.Panic = m.root.G, m.globals, rethrowFault
	L.SetContext((*hook)(m))
	return L
}

// Nest runs body one level of nesting deeper, and reports false instead if that
// is too deep.
func (m *VM) Nest(body func()) bool {
	if m.nesting == maxNesting {
		return false
	}
	m.nesting++
	defer func() { m.nesting-- }()
	body()
	return true
}

// Try runs body on a thread with an empty stack, and returns the error it raised.
func (m *VM) Try(body func(L *lua.LState)) (err *Error) {
	entered := m.Nest(func() {
		L := m.threads[m.nesting]
		if L == nil {
			L = m.NewThread(maxFrames / m.nesting)
		}
		m.threads[m.nesting] = nil
		if err = Catch(L, body); err == nil {
			L.SetTop(0)
			m.threads[m.nesting] = L
		}
	})
	if !entered {
		return &Error{Value: lua.LString("C stack overflow")}
	}
	return err
}

// Globals returns the read-only table that scripts know as _G.
func (m *VM) Globals() *lua.LTable { return m.globals }

// SetGlobals makes Globals show the given table.
func (m *VM) SetGlobals(contents *lua.LTable) {
	m.frozen[m.globals] = contents
	m.globals.Metatable.(*lua.LTable).RawSetString("__index", contents)
}

// SetStringMethods makes strings index into the given table.
func (m *VM) SetStringMethods(methods *lua.LTable) {
	meta := stringArithmetic()
	meta.RawSetString("__index", methods)
	meta.RawSetString("__metatable", m.Freeze(Record("__index", methods)))
	m.root.SetMetatable(lua.LString(""), meta)
}

// Closure returns a fresh function for a compiled chunk.
func (m *VM) Closure(chunk *lua.FunctionProto) *lua.LFunction {
	return &lua.LFunction{Env: m.globals, Proto: chunk}
}

// hook is a VM in its role as the interpreter's context.
type hook VM

func (h *hook) Done() <-chan struct{} {
	(*VM)(h).Tick(1)
	return nil
}
func (*hook) Deadline() (time.Time, bool) { return time.Time{}, false }
func (*hook) Err() error                  { return nil }
func (*hook) Value(any) any               { return nil }
