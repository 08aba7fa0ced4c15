package stdlib

import (
	"iter"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

const (
	coroutineFrames = 2048
	coroutineBytes  = 16 << 10
)

// A coroutine is a Go coroutine with an interpreter thread of its own, which is
// also its value in Lua. gopher-lua's coroutines lose results at a yield and
// leave the interpreter confused after an error.
type coroutine struct {
	thread *lua.LState
	body   *lua.LFunction
	status string
	// passing holds the values on their way into or out of the coroutine.
	passing []lua.LValue
	err     *vm.Error

	resume func() (struct{}, bool)
	yield  func(struct{}) bool
	stop   func()
}

// coroutines is the coroutine library of one VM. No coroutine outlives its run.
type coroutines struct {
	vm      *vm.VM
	alive   map[*lua.LState]*coroutine
	running *coroutine
}

func openCoroutine(m *vm.VM) *lua.LTable {
	c := &coroutines{vm: m}
	return vm.Functions{
		"create":  func(L *lua.LState) int { return vm.Return(L, c.create(L)) },
		"resume":  c.resume,
		"running": c.current,
		"status":  c.status,
		"wrap":    c.wrap,
		"yield":   c.yield,
	}.Table()
}

func (c *coroutines) create(L *lua.LState) *lua.LState {
	body, ok := L.Get(1).(*lua.LFunction)
	if !ok || body.IsG {
		vm.ArgError(L, 1, "Lua function expected")
	}
	if c.alive == nil {
		c.alive = map[*lua.LState]*coroutine{}
		c.vm.AtEnd(c.stopAll)
	}
	c.vm.Reserve(coroutineBytes)
	co := &coroutine{thread: c.vm.NewThread(coroutineFrames), body: body, status: "suspended"}
	co.resume, co.stop = iter.Pull(co.run)
	c.alive[co.thread] = co
	return co.thread
}

func (c *coroutines) stopAll() {
	for _, co := range c.alive {
		co.stop()
	}
	c.alive, c.running = nil, nil
}

func (co *coroutine) run(yield func(struct{}) bool) {
	co.yield = yield
	co.err = vm.Catch(co.thread, func(L *lua.LState) {
		L.Push(co.body)
		L.Call(vm.Return(L, co.passing...), lua.MultRet)
		co.passing = arguments(L, 1)
	})
}

func arguments(L *lua.LState, first int) []lua.LValue {
	var values []lua.LValue
	for i := first; i <= L.GetTop(); i++ {
		values = append(values, L.Get(i))
	}
	return values
}

// enter runs thread until it yields or ends. It returns its values, or its error.
func (c *coroutines) enter(thread *lua.LState, args []lua.LValue) (results []lua.LValue, failure lua.LValue) {
	if status := c.statusOf(thread); status != "suspended" {
		return nil, lua.LString("cannot resume " + status + " coroutine")
	}
	co, outer := c.alive[thread], c.running
	suspended := false
	co.passing, c.running = args, co
	co.status = "normal"
	entered := c.vm.Nest(func() { _, suspended = co.resume() })
	co.status, c.running = "suspended", outer
	if !entered {
		return nil, lua.LString("C stack overflow")
	}
	if !suspended {
		delete(c.alive, thread)
	}
	if co.err == nil {
		return co.passing, nil
	}
	if co.err.Final {
		panic(co.err)
	}
	return nil, co.err.Value
}

func (c *coroutines) statusOf(thread *lua.LState) string {
	switch co := c.alive[thread]; co {
	case nil:
		return "dead"
	case c.running:
		return "running"
	default:
		return co.status
	}
}

func threadArgument(L *lua.LState) *lua.LState {
	thread, ok := L.Get(1).(*lua.LState)
	if !ok {
		vm.ArgError(L, 1, "coroutine expected")
	}
	return thread
}

func (c *coroutines) resume(L *lua.LState) int {
	results, failure := c.enter(threadArgument(L), arguments(L, 2))
	if failure != nil {
		return vm.Return(L, lua.LFalse, failure)
	}
	return vm.Return(L, lua.LTrue) + vm.Return(L, results...)
}

func (c *coroutines) wrap(L *lua.LState) int {
	thread := c.create(L)
	return vm.Return(L, vm.Function(func(L *lua.LState) int {
		results, failure := c.enter(thread, arguments(L, 1))
		if failure != nil {
			vm.Throw(positioned(L, 1, failure))
		}
		return vm.Return(L, results...)
	}))
}

func (c *coroutines) yield(L *lua.LState) int {
	co := c.running
	if co == nil || co.thread != L {
		vm.Throw(lua.LString("attempt to yield across metamethod/C-call boundary"))
	}
	co.passing = arguments(L, 1)
	if !co.yield(struct{}{}) {
		// The run is over. Nothing between here and co.run catches this.
		vm.Throw(lua.LNil)
	}
	return vm.Return(L, co.passing...)
}

func (c *coroutines) status(L *lua.LState) int {
	return vm.Return(L, lua.LString(c.statusOf(threadArgument(L))))
}

func (c *coroutines) current(L *lua.LState) int {
	if c.running == nil {
		return vm.Return(L, lua.LNil)
	}
	return vm.Return(L, c.running.thread)
}
