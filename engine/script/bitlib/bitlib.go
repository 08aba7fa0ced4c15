// Package bitlib is the library that scripts know as bit: operations on 32-bit
// integers, whose results are signed.
package bitlib

import (
	"fmt"
	"math"
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// Open returns a new table of the library.
func Open() *lua.LTable {
	return vm.Functions{
		"tobit":   unary(func(x uint32) uint32 { return x }),
		"bnot":    unary(func(x uint32) uint32 { return ^x }),
		"bswap":   unary(bits.ReverseBytes32),
		"band":    fold(func(x, y uint32) uint32 { return x & y }),
		"bor":     fold(func(x, y uint32) uint32 { return x | y }),
		"bxor":    fold(func(x, y uint32) uint32 { return x ^ y }),
		"lshift":  shift(func(x uint32, n int) uint32 { return x << n }),
		"rshift":  shift(func(x uint32, n int) uint32 { return x >> n }),
		"arshift": shift(func(x uint32, n int) uint32 { return uint32(int32(x) >> n) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) }),
		"tohex":   tohex,
	}.Table()
}

// operand rounds argument n to the nearest integer modulo 2^32. Adding
// 2^52+2^51 leaves just that in the low bits of the mantissa.
func operand(L *lua.LState, n int) uint32 {
	return uint32(math.Float64bits(vm.Number(L, n) + (1<<52 + 1<<51)))
}

func result(L *lua.LState, x uint32) int { return vm.Return(L, lua.LNumber(int32(x))) }

func unary(f func(uint32) uint32) lua.LGFunction {
	return func(L *lua.LState) int { return result(L, f(operand(L, 1))) }
}

func fold(f func(x, y uint32) uint32) lua.LGFunction {
	return func(L *lua.LState) int {
		x := operand(L, 1)
		for i := 2; i <= L.GetTop(); i++ {
			x = f(x, operand(L, i))
		}
		return result(L, x)
	}
}

func shift(f func(x uint32, n int) uint32) lua.LGFunction {
	return func(L *lua.LState) int { return result(L, f(operand(L, 1), int(operand(L, 2)&31))) }
}

func tohex(L *lua.LState) int {
	x, digits, format := operand(L, 1), 8, "%08x"
	if L.GetTop() > 1 {
		digits = int(int32(operand(L, 2)))
	}
	if digits < 0 {
		digits, format = -digits, "%08X"
	}
	return vm.Return(L, lua.LString(fmt.Sprintf(format, x)[8-min(digits, 8):]))
}
