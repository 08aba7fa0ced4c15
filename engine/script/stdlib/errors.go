package stdlib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

func assert(L *lua.LState) int {
	if lua.LVIsFalse(vm.Any(L, 1)) {
		vm.Raise(L, "%s", vm.OptString(L, 2, "assertion failed!"))
	}
	return L.GetTop()
}

func raiseError(L *lua.LState) int {
	value := L.Get(1)
	if level := vm.OptInt(L, 2, 1); level > 0 {
		value = positioned(L, level, value)
	}
	vm.Throw(value)
	return 0
}

// positioned puts a position in front of an error value that is a message.
func positioned(L *lua.LState, level int, value lua.LValue) lua.LValue {
	message, ok := vm.ToString(value)
	if !ok {
		return value
	}
	vm.Of(L).Reserve(len(message))
	return lua.LString(vm.Where(L, level) + message)
}

// protect calls the function at the bottom of L's stack with the values above
// it. On success it leaves true and the results there instead.
func protect(L *lua.LState) *vm.Error {
	err := vm.Of(L).Try(func(inner *lua.LState) {
		L.XMoveTo(inner, L.GetTop())
		inner.Call(inner.GetTop()-1, lua.MultRet)
		L.Push(lua.LTrue)
		inner.XMoveTo(L, inner.GetTop())
	})
	if err != nil && err.Final {
		panic(err)
	}
	return err
}

// pcall gives an error reply as its text, which is what scripts written before
// redis.call raised tables expect.
func pcall(L *lua.LState) int {
	vm.Any(L, 1)
	err := protect(L)
	if err == nil {
		return L.GetTop()
	}
	if reply, ok := err.Value.(*lua.LTable); ok && lua.LVCanConvToString(reply.RawGetString("err")) {
		return vm.Return(L, lua.LFalse, reply.RawGetString("err"))
	}
	return vm.Return(L, lua.LFalse, err.Value)
}

// xpcall calls the handler after the stack has unwound. Without the debug
// library a script cannot tell.
func xpcall(L *lua.LState) int {
	handler := vm.Any(L, 2)
	L.SetTop(1)
	err := protect(L)
	if err == nil {
		return L.GetTop()
	}
	L.SetTop(0)
	vm.Return(L, handler, err.Value)
	if protect(L) != nil {
		return vm.Return(L, lua.LFalse, lua.LString("error in error handling"))
	}
	return vm.Return(L, lua.LFalse, L.Get(2))
}
