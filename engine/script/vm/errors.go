package vm

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"
)

// Error is a raised Lua error.
type Error struct {
	Value lua.LValue
	// Final marks an error that ends the run, whatever tries to catch it.
	Final bool
	// At is the innermost place in Lua code that was running, if there was one.
	At *Site
}

// Catch runs body on L and returns the error it raised, after which L is unusable.
func Catch(L *lua.LState, body func(L *lua.LState)) (err *Error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
			return
		case *Error:
			err = cause
		case string: // the only plain panic in gopher-lua's interpreter
			err = &Error{Value: lua.LString(innermostSite(L).prefix() + "stack overflow")}
		default:
			panic(cause)
		}
		if err.At == nil {
			err.At = innermostSite(L)
		}
	}()
	body(L)
	return nil
}

// Throw raises value as an error.
func Throw(value lua.LValue) { panic(&Error{Value: value}) }

// Raise raises a message from a library function, after its caller's position.
func Raise(L *lua.LState, format string, args ...any) {
	Throw(lua.LString(Where(L, 1) + fmt.Sprintf(format, args...)))
}

// Where returns "source:line: " for the function that many calls up the stack,
// or nothing if that is not Lua code.
func Where(L *lua.LState, level int) string { return siteAt(L, level).prefix() }

// ArgError raises an error about argument n of the running library function.
func ArgError(L *lua.LState, n int, problem string) {
	callee := siteAt(L, 1).operand(0)
	if callee.Name == "" {
		callee.Name = "?"
	}
	if callee.Kind == "method" {
		n--
		if n == 0 {
			Raise(L, "calling '%s' on bad self (%s)", callee.Name, problem)
		}
	}
	Raise(L, "bad argument #%d to '%s' (%s)", n, callee.Name, problem)
}

// TypeError raises an error because argument n is not of the wanted type.
func TypeError(L *lua.LState, n int, want string) {
	got := "no value"
	if n <= L.GetTop() {
		got = L.Get(n).Type().String()
	}
	ArgError(L, n, want+" expected, got "+got)
}
