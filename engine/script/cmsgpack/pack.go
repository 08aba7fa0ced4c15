// Package cmsgpack is the MessagePack library of scripts.
package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// The first bytes of MessagePack's types. Each wider variant of a type follows
// the narrower one.
const (
	fixMap    = 0x80
	fixArray  = 0x90
	fixString = 0xa0
	nilCode   = 0xc0
	falseCode = 0xc2
	trueCode  = 0xc3
	float32s  = 0xca
	float64s  = 0xcb
	uint8s    = 0xcc
	int8s     = 0xd0
	string8   = 0xd9
	array16   = 0xdc
	map16     = 0xde
	fixMinus  = 0xe0
)

// packDepth is the nesting at which a table is packed as nil, which is also
// what ends a cycle.
const packDepth = 16

// Open returns a new table of the library.
func Open() *lua.LTable {
	library := vm.Functions{
		"pack":         pack,
		"unpack":       unpackAll,
		"unpack_one":   func(L *lua.LState) int { return unpackSome(L, 1, vm.OptInt(L, 2, 0)) },
		"unpack_limit": func(L *lua.LState) int { return unpackSome(L, vm.Int(L, 2), vm.OptInt(L, 3, 0)) },
	}.Table()
	library.RawSetString("_NAME", lua.LString("cmsgpack"))
	library.RawSetString("_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	return library
}

type packer struct{ vm.Buffer }

func pack(L *lua.LState) int {
	if L.GetTop() == 0 {
		vm.ArgError(L, 0, "MessagePack pack needs input.")
	}
	p := packer{vm.Buffer{VM: vm.Of(L)}}
	for i := 1; i <= L.GetTop(); i++ {
		p.value(L.Get(i), 0)
	}
	return vm.Return(L, p.Finish())
}

func (p *packer) value(value lua.LValue, depth int) {
	switch v := value.(type) {
	case lua.LBool:
		if v {
			p.AddBytes(trueCode)
		} else {
			p.AddBytes(falseCode)
		}
	case lua.LNumber:
		p.number(float64(v))
	case lua.LString:
		if len(v) < 32 {
			p.AddBytes(fixString | byte(len(v)))
		} else {
			p.narrowest(string8, 1, uint64(len(v)), uint64(len(v)))
		}
		p.Add(string(v))
	case *lua.LTable:
		if depth < packDepth {
			p.table(v, depth+1)
		} else {
			p.AddBytes(nilCode)
		}
	default:
		p.AddBytes(nilCode)
	}
}

// narrowest packs bits as the first variant of a type, from the one of the given
// code and width on, that has room for magnitude.
func (p *packer) narrowest(code byte, width int, magnitude, bits uint64) {
	for magnitude>>(8*width) != 0 {
		code++
		width = 2 * width
	}
	p.AddBytes(code)
	for i := width - 1; i >= 0; i-- {
		p.AddBytes(byte(bits >> (8 * i)))
	}
}

func (p *packer) number(n float64) {
	switch whole := vm.Truncate(n); {
	case float64(whole) != n && float64(float32(n)) == n:
		p.narrowest(float32s, 4, 0, uint64(math.Float32bits(float32(n))))
	case float64(whole) != n:
		p.narrowest(float64s, 8, 0, math.Float64bits(n))
	case -32 <= whole && whole <= math.MaxInt8:
		p.AddBytes(byte(whole))
	case whole > 0:
		p.narrowest(uint8s, 1, uint64(whole), uint64(whole))
	default:
		p.narrowest(int8s, 1, uint64(^whole)<<1, uint64(whole))
	}
}

// table packs t as an array if its keys are exactly 1 to n, and else as a map.
func (p *packer) table(t *lua.LTable, depth int) {
	count, largest := 0, 0.0
	for key := range p.VM.Pairs(t) {
		index, _ := key.(lua.LNumber)
		if n := float64(index); n < 1 || n != math.Floor(n) {
			largest = math.Inf(1)
		}
		count++
		largest = max(largest, float64(index))
	}
	if largest == float64(count) {
		p.header(fixArray, array16, count)
		for i := range count {
			p.value(vm.At(t, i+1), depth)
		}
		return
	}
	p.header(fixMap, map16, count)
	for key, value := range p.VM.Pairs(t) {
		p.value(key, depth)
		p.value(value, depth)
	}
}

func (p *packer) header(fixed, wide byte, count int) {
	if count < 16 {
		p.AddBytes(fixed | byte(count))
	} else {
		p.narrowest(wide, 2, uint64(count), uint64(count))
	}
}
