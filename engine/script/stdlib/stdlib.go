// Package stdlib is the part of Lua 5.1's standard library that scripts get: the
// base functions, coroutine, math, string, table and os.clock. Nothing in it reaches a
// file, a process or the network, and all of it keeps to the VM's limits.
package stdlib

import (
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

var started = time.Now()

// osFunctions has only a clock, in seconds, by which a script can time itself.
var osFunctions = vm.Functions{
	"clock": func(L *lua.LState) int { return vm.Return(L, lua.LNumber(time.Since(started).Seconds())) },
}

// Open returns a new table of globals that holds the library.
func Open(m *vm.VM) *lua.LTable {
	globals := baseFunctions.Table()
	globals.RawSetString("next", nextFunction)
	globals.RawSetString("_G", m.Globals())
	globals.RawSetString("_VERSION", lua.LString("Lua 5.1"))
	globals.RawSetString("coroutine", m.Freeze(openCoroutine(m)))
	globals.RawSetString("math", m.Freeze(openMath(m)))
	globals.RawSetString("os", m.Freeze(osFunctions.Table()))
	globals.RawSetString("table", m.Freeze(tableFunctions.Table()))
	strings := m.Freeze(stringFunctions.Table())
	globals.RawSetString("string", strings)
	m.SetStringMethods(strings)
	return globals
}
