// Package structlib is the library that scripts know as struct: it packs values
// into binary records. Native sizes and byte order are those of amd64.
package structlib

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// Open returns a new table of the library.
func Open() *lua.LTable { return vm.Functions{"pack": pack, "unpack": unpack, "size": size}.Table() }

func pack(L *lua.LState) int {
	out, arg := vm.Buffer{VM: vm.Of(L)}, 1
	for f := range fields(L) {
		for range f.padding(len(out.Bytes)) {
			out.AddBytes(0)
		}
		if f.code == 'x' {
			out.AddBytes(0)
			continue
		}
		arg++
		switch f.code {
		case 's':
			out.Add(vm.String(L, arg))
			out.AddBytes(0)
		case 'c':
			s := vm.String(L, arg)
			if len(s) < f.size {
				vm.ArgError(L, arg+1, "string too short")
			} else if f.size > 0 {
				s = s[:f.size]
			}
			out.Add(s)
		default:
			bits := f.encode(vm.Number(L, arg))
			for i := range f.size {
				out.AddBytes(byte(bits >> f.shift(i)))
			}
		}
	}
	return vm.Return(L, out.Finish())
}

// shift returns the place in a number of its i-th byte in the data, in bits.
func (f field) shift(i int) int {
	if f.bigEndian {
		i = f.size - 1 - i
	}
	return 8 * i
}

func (f field) encode(n float64) uint64 {
	switch f.code {
	case 'f':
		return uint64(math.Float32bits(float32(n)))
	case 'd':
		return math.Float64bits(n)
	}
	return vm.Unsigned(n)
}

func (f field) decode(data string) float64 {
	var bits uint64
	for i := range f.size {
		bits |= uint64(data[i]) << f.shift(i)
	}
	switch f.code {
	case 'f':
		return float64(math.Float32frombits(uint32(bits)))
	case 'd':
		return math.Float64frombits(bits)
	case 'b', 'h', 'i', 'l':
		spare := max(64-8*f.size, 0)
		return float64(int64(bits<<spare) >> spare)
	}
	return float64(bits)
}

func unpack(L *lua.LState) int {
	format, data, at := fields(L), vm.String(L, 2), vm.OptInt(L, 3, 1)-1
	if at < 0 {
		vm.ArgError(L, 3, "offset must be 1 or greater")
	}
	args := L.GetTop()
	for f := range format {
		at += f.padding(at)
		if f.code == 'c' && f.size == 0 {
			previous, ok := vm.ToNumber(L.Get(-1))
			if !ok || L.GetTop() == args {
				vm.Raise(L, "format 'c0' needs a previous size")
			}
			L.Pop(1)
			f.size = int(vm.Truncate(previous))
		}
		if f.size < 0 || f.size > len(data)-at {
			vm.ArgError(L, 2, "data string too short")
		}
		if L.GetTop() >= vm.MaxResults {
			vm.Raise(L, "stack overflow (too many results)")
		}
		switch f.code {
		case 'x':
		case 'c':
			L.Push(lua.LString(data[at : at+f.size]))
		case 's':
			s, _, finished := strings.Cut(data[at:], "\x00")
			if !finished {
				vm.Raise(L, "unfinished string in data")
			}
			L.Push(lua.LString(s))
			at += len(s) + 1
		default:
			L.Push(lua.LNumber(f.decode(data[at:])))
		}
		at += f.size
	}
	L.Push(lua.LNumber(at + 1))
	return L.GetTop() - args
}

func size(L *lua.LState) int {
	total := 0
	for f := range fields(L) {
		if f.code == 's' {
			vm.ArgError(L, 1, "option 's' has no fixed size")
		} else if f.code == 'c' && f.size == 0 {
			vm.ArgError(L, 1, "option 'c0' has no fixed size")
		}
		total += f.padding(total) + f.size
	}
	return vm.Return(L, lua.LNumber(total))
}
