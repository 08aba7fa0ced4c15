package cjson

import (
	"fmt"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// The bytes with a two-character escape, and the letter of each.
const escapedBytes, escapeLetters = "\"\\/\b\f\n\r\t", `"\/bfnrt`

var escapes = func() (table [256]string) {
	for b := range table {
		if i := strings.IndexByte(escapedBytes, byte(b)); i >= 0 {
			table[b] = `\` + escapeLetters[i:i+1]
		} else if b < ' ' || b == 0x7f {
			table[b] = fmt.Sprintf(`\u%04x`, b)
		}
	}
	return table
}()

type encoder struct {
	*settings
	vm.Buffer
	L *lua.LState
}

func (s *settings) encode(L *lua.LState) int {
	checkOneArgument(L)
	e := encoder{s, vm.Buffer{VM: vm.Of(L)}, L}
	e.value(L.Get(1), 1)
	return vm.Return(L, e.Finish())
}

func (e *encoder) refuse(value lua.LValue, reason string) {
	vm.Raise(e.L, "Cannot serialise %s: %s", value.Type(), reason)
}

func (e *encoder) value(value lua.LValue, depth int) {
	switch v := value.(type) {
	case lua.LString:
		e.quoted(string(v))
	case lua.LNumber:
		e.number(v)
	case lua.LBool:
		e.Add(v.String())
	case *lua.LTable:
		if depth > min(e.encodeDepth, deepest) {
			vm.Raise(e.L, "Cannot serialise, excessive nesting (%d)", depth)
		}
		if length := e.arrayLength(v); length > 0 {
			e.array(v, length, depth)
		} else {
			e.object(v, depth)
		}
	default:
		if value != lua.LNil && value != null {
			e.refuse(value, "type not supported")
		}
		e.Add("null")
	}
}

func (e *encoder) quoted(s string) {
	e.Add(`"`)
	done := 0
	for i := range len(s) {
		if escape := escapes[s[i]]; escape != "" {
			e.Add(s[done:i])
			e.Add(escape)
			done = i + 1
		}
	}
	e.Add(s[done:])
	e.Add(`"`)
}

func (e *encoder) number(n lua.LNumber) {
	switch finite := vm.IsFinite(float64(n)); {
	case !finite && e.encodeInvalid == off:
		e.refuse(n, "must not be NaN or Inf")
	case !finite && e.encodeInvalid == asNull:
		e.Add("null")
	case math.IsNaN(float64(n)):
		e.Add("nan")
	default:
		var digits [32]byte
		e.AddBytes(vm.AppendDigits(digits[:0], float64(n), e.precision)...)
	}
}

// arrayLength returns the largest key of t, or 0 if t is to be an object.
func (e *encoder) arrayLength(t *lua.LTable) int {
	var count, largest float64
	for key := range e.VM.Pairs(t) {
		index, _ := key.(lua.LNumber)
		if n := float64(index); n < 1 || n != math.Floor(n) || n > math.MaxInt32 {
			return 0
		}
		count++
		largest = max(largest, float64(index))
	}
	if e.sparseRatio > 0 && largest > count*float64(e.sparseRatio) && largest > float64(e.sparseSafe) {
		if e.sparseConvert == off {
			e.refuse(t, "excessively sparse array")
		}
		return 0
	}
	return int(largest)
}

func (e *encoder) array(t *lua.LTable, length, depth int) {
	e.Add("[")
	for i := range length {
		if i > 0 {
			e.Add(",")
		}
		e.value(vm.At(t, i+1), depth+1)
	}
	e.Add("]")
}

func (e *encoder) object(t *lua.LTable, depth int) {
	e.Add("{")
	separator := ""
	for key, value := range e.VM.Pairs(t) {
		e.Add(separator)
		separator = ","
		switch k := key.(type) {
		case lua.LString:
			e.quoted(string(k))
		case lua.LNumber:
			e.Add(`"`)
			e.number(k)
			e.Add(`"`)
		default:
			e.refuse(key, "table key must be a number or string")
		}
		e.Add(":")
		e.value(value, depth+1)
	}
	e.Add("}")
}
