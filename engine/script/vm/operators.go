package vm

import lua "github.com/yuin/gopher-lua"

// Compiled code calls these functions where gopher-lua's own instruction
// differs from Lua 5.1. They hold no state, so all VMs share them.
var (
	// ConcatOperator joins its arguments as .. does.
	ConcatOperator = Function(concat)
	// LengthOperator is #.
	LengthOperator = Function(length)
	// ModuloOperator is %, which rounds otherwise than fmod once a quotient is inexact.
	ModuloOperator = arithmetic("__mod", modulo)
	// ForBound converts a bound of a numeric for loop; its second argument names which.
	ForBound = Function(forBound)
	// Extend takes a table, an index, and values to store from there on, and returns the table.
	Extend = Function(extend)
)

func concat(L *lua.LState) int {
	last := L.GetTop()
	for last > 1 {
		first, size := last+1, 0
		for ; first > 1; first-- {
			if s, ok := L.Get(first - 1).(lua.LString); ok {
				size += len(s)
			} else if L.Get(first-1).Type() == lua.LTNumber {
				size += maxNumberLength
			} else {
				break
			}
		}
		if first < last {
			L.Replace(first, join(L, first, last, size))
			last = first
		} else {
			L.Replace(last-1, concatByMetamethod(L, last-1))
			last--
		}
	}
	return Return(L, L.Get(1))
}

func join(L *lua.LState, first, last, size int) lua.LValue {
	Of(L).Reserve(size)
	joined := Buffer{Bytes: make([]byte, 0, size)}
	for i := first; i <= last; i++ {
		switch v := L.Get(i).(type) {
		case lua.LString:
			joined.Bytes = append(joined.Bytes, v...)
		case lua.LNumber:
			joined.Bytes = AppendNumber(joined.Bytes, float64(v))
		}
	}
	return joined.Finish()
}

func concatByMetamethod(L *lua.LState, at int) lua.LValue {
	left, right := L.Get(at), L.Get(at+1)
	for _, operand := range [...]lua.LValue{left, right} {
		if method := Metamethod(operand, "__concat"); method != lua.LNil {
			return Call(L, method, left, right)
		}
	}
	if lua.LVCanConvToString(left) {
		at++
	}
	raiseMisuse(L, "concatenate", at-1, L.Get(at))
	return nil
}

func length(L *lua.LState) int {
	value := L.Get(1)
	switch v := value.(type) {
	case lua.LString:
		return Return(L, lua.LNumber(len(v)))
	case *lua.LTable:
		return Return(L, lua.LNumber(Len(v)))
	}
	method := Metamethod(value, "__len")
	if method == lua.LNil {
		raiseMisuse(L, "get length of", 0, value)
	}
	return Return(L, Call(L, method, value))
}

func forBound(L *lua.LState) int {
	n, ok := ToNumber(L.Get(1))
	if !ok {
		Raise(L, "'for' %s must be a number", L.Get(2).String())
	}
	return Return(L, lua.LNumber(n))
}

func extend(L *lua.LState) int {
	t, first := Table(L, 1), Int(L, 2)
	for i := range L.GetTop() - 2 {
		t.RawSetInt(first+i, L.Get(3+i))
	}
	return Return(L, t)
}
