package stdlib

import (
	"math"
	"slices"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

var stringFunctions = vm.Functions{
	"byte":    stringByte,
	"char":    stringChar,
	"dump":    dump,
	"find":    find,
	"format":  format,
	"gfind":   gmatch,
	"gmatch":  gmatch,
	"gsub":    gsub,
	"len":     func(L *lua.LState) int { return vm.Return(L, lua.LNumber(len(vm.String(L, 1)))) },
	"lower":   transform(func(b []byte) { flipCase(b, 'A', 'Z') }),
	"match":   match,
	"rep":     rep,
	"reverse": transform(slices.Reverse[[]byte]),
	"sub":     sub,
	"upper":   transform(func(b []byte) { flipCase(b, 'a', 'z') }),
}

// fromStart turns a position counted from the end of s into one from its start.
func fromStart(s string, position int) int {
	if position < 0 {
		return max(position+len(s)+1, 0)
	}
	return position
}

func substring(s string, first, last int) string {
	first = max(fromStart(s, first), 1)
	last = min(fromStart(s, last), len(s))
	if first > last {
		return ""
	}
	return s[first-1 : last]
}

func sub(L *lua.LState) int {
	return vm.Return(L, lua.LString(substring(vm.String(L, 1), vm.Int(L, 2), vm.OptInt(L, 3, -1))))
}

func stringByte(L *lua.LState) int {
	s, first := vm.String(L, 1), vm.OptInt(L, 2, 1)
	s = substring(s, first, vm.OptInt(L, 3, first))
	if len(s) > vm.MaxResults {
		vm.Raise(L, "stack overflow (string slice too long)")
	}
	for i := range len(s) {
		L.Push(lua.LNumber(s[i]))
	}
	return len(s)
}

func stringChar(L *lua.LState) int {
	s := vm.Buffer{VM: vm.Of(L)}
	for i := 1; i <= L.GetTop(); i++ {
		code := vm.Int(L, i)
		if code < 0 || code > math.MaxUint8 {
			vm.ArgError(L, i, "invalid value")
		}
		s.AddBytes(byte(code))
	}
	return vm.Return(L, s.Finish())
}

// transform makes a function that returns its argument as change leaves a copy.
func transform(change func([]byte)) lua.LGFunction {
	return func(L *lua.LState) int {
		s := vm.Buffer{VM: vm.Of(L)}
		s.Add(vm.String(L, 1))
		change(s.Bytes)
		return vm.Return(L, s.Finish())
	}
}

func flipCase(text []byte, low, high byte) {
	for i, b := range text {
		if low <= b && b <= high {
			text[i] ^= 'a' - 'A'
		}
	}
}

func rep(L *lua.LState) int {
	s, count := vm.String(L, 1), max(vm.Int(L, 2), 0)
	vm.Of(L).Reserve(int(min(float64(len(s))*float64(count), 1<<62)))
	return vm.Return(L, lua.LString(strings.Repeat(s, count)))
}
