// Package cjson is the JSON library of scripts.
package cjson

import (
	"fmt"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// deepest bounds nesting whatever depth a script allows, for the Go stack's sake.
const deepest = 8000

// null is cjson.null. A script cannot give it a metatable, so all VMs share it.
var null = &lua.LUserData{Metatable: lua.LNil}

// mode is the value of a switch; only encode_invalid_numbers has the third.
type mode int

const (
	off mode = iota
	on
	asNull
)

type settings struct {
	sparseConvert, keepBuffer    mode
	encodeInvalid, decodeInvalid mode
	sparseRatio, sparseSafe      int
	encodeDepth, decodeDepth     int
	precision                    int
}

var defaults = settings{
	keepBuffer: on, decodeInvalid: on,
	sparseRatio: 2, sparseSafe: 10, encodeDepth: 1000, decodeDepth: 1000, precision: 14,
}

// Open returns a new table of the library. Its settings last for one run of m.
func Open(m *vm.VM) *lua.LTable {
	s, changed := new(defaults), false
	return newInstance(s, func() {
		if !changed {
			changed = true
			m.AtEnd(func() { *s, changed = defaults, false })
		}
	})
}

func newInstance(s *settings, onChange func()) *lua.LTable {
	configure := func(options ...option) lua.LGFunction {
		return func(L *lua.LState) int {
			if L.GetTop() > len(options) {
				vm.ArgError(L, len(options)+1, "found too many arguments")
			}
			onChange()
			L.SetTop(len(options))
			for i, apply := range options {
				L.Push(apply(L, i+1))
			}
			return len(options)
		}
	}
	library := vm.Functions{
		"encode":                  s.encode,
		"decode":                  s.decode,
		"encode_sparse_array":     configure(toggle(&s.sparseConvert, on), bounded(&s.sparseRatio, 0, math.MaxInt32), bounded(&s.sparseSafe, 0, math.MaxInt32)),
		"encode_max_depth":        configure(bounded(&s.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        configure(bounded(&s.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": configure(bounded(&s.precision, 1, 14)),
		"encode_keep_buffer":      configure(toggle(&s.keepBuffer, on)),
		"encode_invalid_numbers":  configure(toggle(&s.encodeInvalid, asNull)),
		"decode_invalid_numbers":  configure(toggle(&s.decodeInvalid, on)),
		"new":                     func(L *lua.LState) int { return vm.Return(L, newInstance(new(defaults), func() {})) },
	}.Table()
	library.RawSetString("null", null)
	library.RawSetString("_NAME", lua.LString("cjson"))
	library.RawSetString("_VERSION", lua.LString("2.1.0"))
	return library
}

// option sets a setting from an argument unless that is nil, and returns its value.
type option func(L *lua.LState, arg int) lua.LValue

func bounded(setting *int, low, high int) option {
	return func(L *lua.LState, arg int) lua.LValue {
		n := vm.OptInt(L, arg, *setting)
		if n < low || n > high {
			vm.ArgError(L, 1, fmt.Sprintf("expected integer between %d and %d", low, high))
		}
		*setting = n
		return lua.LNumber(n)
	}
}

func toggle(setting *mode, last mode) option {
	return func(L *lua.LState, arg int) lua.LValue {
		switch value := L.Get(arg); {
		case value == lua.LNil:
		case value == lua.LFalse || value == lua.LString("off"):
			*setting = off
		case value == lua.LTrue || value == lua.LString("on"):
			*setting = on
		case value == lua.LString("null") && last == asNull:
			*setting = asNull
		default:
			vm.ArgError(L, arg, "invalid option '"+vm.String(L, arg)+"'")
		}
		if *setting == asNull {
			return lua.LString("null")
		}
		return lua.LBool(*setting == on)
	}
}

func checkOneArgument(L *lua.LState) {
	if L.GetTop() != 1 {
		vm.ArgError(L, 1, "expected 1 argument")
	}
}
