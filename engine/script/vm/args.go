package vm

import lua "github.com/yuin/gopher-lua"

// Functions is a set of library functions by name.
type Functions map[string]lua.LGFunction

// Table returns a new table of the functions.
func (fs Functions) Table() *lua.LTable {
	t := NewTable(0, len(fs))
	for name, f := range fs {
		t.RawSetString(name, Function(f))
	}
	return t
}

// Function makes f callable from Lua.
func Function(f lua.LGFunction) *lua.LFunction { return &lua.LFunction{IsG: true, GFunction: f} }

// Return pushes a library function's results and returns their number.
func Return(L *lua.LState, results ...lua.LValue) int {
	for _, v := range results {
		L.Push(v)
	}
	return len(results)
}

// Call calls f and returns its first result.
func Call(L *lua.LState, f lua.LValue, args ...lua.LValue) lua.LValue {
	L.Push(f)
	L.Call(Return(L, args...), 1)
	result := L.Get(-1)
	L.Pop(1)
	return result
}

// MaxResults is the most values that a library function returns at once.
const MaxResults = 8000

// Any returns argument n, which must be present.
func Any(L *lua.LState, n int) lua.LValue {
	if n > L.GetTop() {
		ArgError(L, n, "value expected")
	}
	return L.Get(n)
}

// String returns argument n as a string.
func String(L *lua.LState, n int) string {
	s, ok := ToString(L.Get(n))
	if !ok {
		TypeError(L, n, "string")
	}
	return s
}

// OptString is String with a default.
func OptString(L *lua.LState, n int, fallback string) string {
	if L.Get(n) == lua.LNil {
		return fallback
	}
	return String(L, n)
}

// Number returns argument n as a number.
func Number(L *lua.LState, n int) float64 {
	f, ok := ToNumber(L.Get(n))
	if !ok {
		TypeError(L, n, "number")
	}
	return f
}

// Int returns argument n without its fraction, clamped to a range in which sums
// and differences of such arguments cannot overflow.
func Int(L *lua.LState, n int) int {
	const bound = 1 << 53
	return int(max(-bound, min(bound, Truncate(Number(L, n)))))
}

// OptInt is Int with a default.
func OptInt(L *lua.LState, n, fallback int) int {
	if L.Get(n) == lua.LNil {
		return fallback
	}
	return Int(L, n)
}

// Table returns argument n, which must be a table.
func Table(L *lua.LState, n int) *lua.LTable {
	t, ok := L.Get(n).(*lua.LTable)
	if !ok {
		TypeError(L, n, "table")
	}
	return t
}

// Func returns argument n, which must be a function.
func Func(L *lua.LState, n int) *lua.LFunction {
	f, ok := L.Get(n).(*lua.LFunction)
	if !ok {
		TypeError(L, n, "function")
	}
	return f
}
