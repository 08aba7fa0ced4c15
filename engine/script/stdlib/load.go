package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/compile"
	"github.com/darterdb/darter/engine/script/vm"
)

func loadstring(L *lua.LState) int {
	source := vm.String(L, 1)
	return loadChunk(L, source, vm.OptString(L, 2, source))
}

func load(L *lua.LState) int {
	reader, name := vm.Func(L, 1), vm.OptString(L, 2, "=(load)")
	source := vm.Buffer{VM: vm.Of(L)}
	for {
		value := vm.Call(L, reader)
		piece, ok := vm.ToString(value)
		if !ok && value != lua.LNil {
			return vm.Return(L, lua.LNil, lua.LString("reader function must return a string"))
		}
		if piece == "" {
			return loadChunk(L, string(source.Finish()), name)
		}
		source.Add(piece)
	}
}

// loadChunk takes source only: there is no loading of bytecode.
func loadChunk(L *lua.LState, source, name string) int {
	const compilerOverhead = 16 << 10
	vm.Of(L).Reserve(compilerOverhead + 4*len(source))
	chunk, err := compile.Chunk(source, name, nil)
	if err != nil {
		return vm.Return(L, lua.LNil, lua.LString(err.Error()))
	}
	return vm.Return(L, vm.Of(L).Closure(chunk))
}

// dump gives what Lua's bytecode starts with, since nothing could load the rest.
func dump(L *lua.LState) int {
	if vm.Func(L, 1).IsG {
		vm.Raise(L, "unable to dump given function")
	}
	return vm.Return(L, lua.LString("\x1bLuaQ"))
}

// functionArgument returns argument 1 if it is a function, or else the function
// at that level of the stack.
func functionArgument(L *lua.LState) *lua.LFunction {
	if f, ok := L.Get(1).(*lua.LFunction); ok {
		return f
	}
	level := vm.OptInt(L, 1, 1)
	if level < 0 {
		vm.ArgError(L, 1, "level must be non-negative")
	}
	f := vm.FunctionAt(L, level)
	if f == nil {
		vm.ArgError(L, 1, "invalid level")
	}
	return f
}

func getfenv(L *lua.LState) int {
	if f := functionArgument(L); !f.IsG {
		return vm.Return(L, f.Env)
	}
	return vm.Return(L, vm.Of(L).Globals())
}

// setfenv refuses library functions and level 0, which later runs share.
func setfenv(L *lua.LState) int {
	env, f := vm.Table(L, 2), functionArgument(L)
	if f.IsG {
		vm.Raise(L, "'setfenv' cannot change environment of given object")
	}
	f.Env = env
	return vm.Return(L, f)
}
