// Package stdlib is the part of Lua 5.1's standard library that scripts get: the
// base functions, coroutine, math, string and table. Nothing in it reaches a
// file, a process or the network, and all of it keeps to the VM's limits.
package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// Open returns a new table of globals that holds the library.
func Open(m *vm.VM) *lua.LTable {
	globals := baseFunctions.Table()
	globals.RawSetString("next", nextFunction)
	globals.RawSetString("_G", m.Globals())
	globals.RawSetString("_VERSION", lua.LString("Lua 5.1"))
	globals.RawSetString("coroutine", m.Freeze(openCoroutine(m)))
	globals.RawSetString("math", m.Freeze(openMath(m)))
	globals.RawSetString("table", m.Freeze(tableFunctions.Table()))
	strings := m.Freeze(stringFunctions.Table())
	globals.RawSetString("string", strings)
	m.SetStringMethods(strings)
	return globals
}
