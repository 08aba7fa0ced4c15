package stdlib

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

var baseFunctions = vm.Functions{
	"assert":         assert,
	"collectgarbage": collectgarbage,
	"error":          raiseError,
	"gcinfo":         func(L *lua.LState) int { return vm.Return(L, lua.LNumber(vm.HeapBytes()>>10)) },
	"getfenv":        getfenv,
	"getmetatable":   getmetatable,
	"ipairs":         func(L *lua.LState) int { return vm.Return(L, nextElement, vm.Table(L, 1), lua.LNumber(0)) },
	"load":           load,
	"loadstring":     loadstring,
	"newproxy":       newproxy,
	"pairs":          func(L *lua.LState) int { return vm.Return(L, nextFunction, vm.Table(L, 1), lua.LNil) },
	"pcall":          pcall,
	"rawequal":       func(L *lua.LState) int { return vm.Return(L, lua.LBool(vm.Any(L, 1) == vm.Any(L, 2))) },
	"rawget":         rawget,
	"rawset":         rawset,
	"select":         selectArguments,
	"setfenv":        setfenv,
	"setmetatable":   setmetatable,
	"tonumber":       tonumber,
	"tostring":       func(L *lua.LState) int { return vm.Return(L, Describe(L, vm.Any(L, 1))) },
	"type":           func(L *lua.LState) int { return vm.Return(L, lua.LString(vm.Any(L, 1).Type().String())) },
	"unpack":         unpack,
	"xpcall":         xpcall,
}

var nextFunction = vm.Function(func(L *lua.LState) int {
	key, value := vm.Next(vm.Of(L).Contents(vm.Table(L, 1)), L.Get(2))
	if key == lua.LNil {
		return vm.Return(L, key)
	}
	return vm.Return(L, key, value)
})

var nextElement = vm.Function(func(L *lua.LState) int {
	i := vm.Int(L, 2) + 1
	if value := vm.At(vm.Table(L, 1), i); value != lua.LNil {
		return vm.Return(L, lua.LNumber(i), value)
	}
	return 0
})

// collectgarbage leaves collection to the Go runtime: a script that could force
// it would slow down every other client.
func collectgarbage(L *lua.LState) int {
	switch option := vm.OptString(L, 1, "collect"); option {
	case "count":
		return vm.Return(L, lua.LNumber(vm.HeapBytes())/1024)
	case "step":
		return vm.Return(L, lua.LTrue)
	case "setpause", "setstepmul":
		return vm.Return(L, lua.LNumber(200))
	case "collect", "stop", "restart":
	default:
		vm.ArgError(L, 1, "invalid option '"+option+"'")
	}
	return vm.Return(L, lua.LNumber(0))
}

func getmetatable(L *lua.LState) int {
	m := vm.Of(L)
	value := vm.Any(L, 1)
	if t, ok := value.(*lua.LTable); ok {
		value = m.Contents(t)
	}
	return vm.Return(L, L.GetMetatable(value))
}

func setmetatable(L *lua.LState) int {
	t, meta := vm.Writable(L, 1), L.Get(2)
	if L.GetTop() < 2 || meta != lua.LNil && meta.Type() != lua.LTTable {
		vm.ArgError(L, 2, "nil or table expected")
	}
	if vm.Metamethod(t, "__metatable") != lua.LNil {
		vm.Raise(L, "cannot change a protected metatable")
	}
	t.Metatable = meta
	return vm.Return(L, t)
}

func newproxy(L *lua.LState) int {
	proxy := &lua.LUserData{Metatable: lua.LNil}
	if model, ok := L.Get(1).(*lua.LUserData); ok && model.Metatable != lua.LNil {
		proxy.Metatable = model.Metatable
	} else if L.Get(1) == lua.LTrue {
		proxy.Metatable = vm.NewTable(0, 0)
	} else if lua.LVAsBool(L.Get(1)) {
		vm.ArgError(L, 1, "boolean or proxy expected")
	}
	return vm.Return(L, proxy)
}

func rawget(L *lua.LState) int {
	return vm.Return(L, vm.Of(L).Contents(vm.Table(L, 1)).RawGet(vm.Any(L, 2)))
}

func rawset(L *lua.LState) int {
	L.RawSet(vm.Writable(L, 1), vm.Any(L, 2), vm.Any(L, 3))
	return vm.Return(L, L.Get(1))
}

func selectArguments(L *lua.LState) int {
	count := L.GetTop() - 1
	if s, ok := L.Get(1).(lua.LString); ok && strings.HasPrefix(string(s), "#") {
		return vm.Return(L, lua.LNumber(count))
	}
	first := vm.Int(L, 1)
	if first < 0 {
		first += count + 1
	}
	if first < 1 {
		vm.ArgError(L, 1, "index out of range")
	}
	return max(count-first+1, 0)
}

func tonumber(L *lua.LState) int {
	base := vm.OptInt(L, 2, 10)
	if base == 10 {
		if n, ok := vm.ToNumber(vm.Any(L, 1)); ok {
			return vm.Return(L, lua.LNumber(n))
		}
		return vm.Return(L, lua.LNil)
	}
	digits := strings.ToLower(strings.Trim(vm.String(L, 1), vm.Space))
	if base < 2 || base > 36 {
		vm.ArgError(L, 2, "base out of range")
	}
	digits, negative := strings.CutPrefix(strings.TrimPrefix(digits, "+"), "-")
	if base == 16 {
		digits = strings.TrimPrefix(digits, "0x")
	}
	// As from C's strtoul, too large a number is the largest, and a negative one wraps.
	n, err := strconv.ParseUint(digits, base, 64)
	if err != nil && n == 0 {
		return vm.Return(L, lua.LNil)
	}
	if negative && err == nil {
		n = -n
	}
	return vm.Return(L, lua.LNumber(n))
}

// Describe is Lua's tostring.
func Describe(L *lua.LState, value lua.LValue) lua.LValue {
	if method := vm.Metamethod(value, "__tostring"); method != lua.LNil {
		return vm.Call(L, method, value)
	}
	if s, ok := vm.ToString(value); ok {
		return lua.LString(s)
	}
	return lua.LString(value.String())
}

func unpack(L *lua.LState) int {
	t := vm.Table(L, 1)
	first, last := vm.OptInt(L, 2, 1), vm.OptInt(L, 3, vm.Len(t))
	count := max(last-first+1, 0)
	if count+L.GetTop() > vm.MaxResults {
		vm.Raise(L, "too many results to unpack")
	}
	vm.Of(L).Tick(count)
	for i := first; i <= last; i++ {
		L.Push(vm.At(t, i))
	}
	return count
}
