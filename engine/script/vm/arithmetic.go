package vm

import (
	"math"

	lua "github.com/yuin/gopher-lua"
)

// modulo converts the product so that no processor fuses it with the subtraction.
func modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// stringArithmetic returns metamethods that take arithmetic on strings away from
// gopher-lua, which reads "010" as eight and accepts "1_000".
func stringArithmetic() *lua.LTable {
	meta := NewTable(0, 9)
	for event, apply := range map[string]func(a, b float64) float64{
		"__add": func(a, b float64) float64 { return a + b },
		"__sub": func(a, b float64) float64 { return a - b },
		"__mul": func(a, b float64) float64 { return a * b },
		"__div": func(a, b float64) float64 { return a / b },
		"__pow": math.Pow,
		"__unm": func(a, _ float64) float64 { return -a },
	} {
		meta.RawSetString(event, arithmetic(event, apply))
	}
	return meta
}

// arithmetic returns a whole operator: on numbers, numeric strings, or by a metamethod.
func arithmetic(event string, apply func(a, b float64) float64) *lua.LFunction {
	return Function(func(L *lua.LState) int {
		left, right := L.Get(1), L.Get(L.GetTop())
		a, leftOK := ToNumber(left)
		b, rightOK := ToNumber(right)
		if leftOK && rightOK {
			return Return(L, lua.LNumber(apply(a, b)))
		}
		for _, operand := range [...]lua.LValue{left, right} {
			// A string's metamethod is this function.
			if method := Metamethod(operand, event); method != lua.LNil && operand.Type() != lua.LTString {
				return Return(L, Call(L, method, left, right))
			}
		}
		if !leftOK {
			raiseMisuse(L, "perform arithmetic on", 0, left)
		}
		raiseMisuse(L, "perform arithmetic on", 1, right)
		return 0
	})
}
