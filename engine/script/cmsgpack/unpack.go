package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

const unpackDepth = 4000

type unpacker struct {
	L    *lua.LState
	data string // what is left
}

func unpackAll(L *lua.LState) int {
	u := unpacker{L, vm.String(L, 1)}
	return u.pushValues(math.MaxInt)
}

// unpackSome returns the offset to go on from, or -1, and up to limit values.
func unpackSome(L *lua.LState, limit, offset int) int {
	data := vm.String(L, 1)
	switch {
	case limit == 0 && offset == 0:
		return unpackAll(L)
	case limit < 0 || offset < 0:
		vm.Raise(L, "Invalid request to unpack with offset of %d and limit of %d.", offset, len(data))
	case offset > len(data):
		vm.Raise(L, "Start offset %d greater than input length %d.", offset, len(data))
	}
	u := unpacker{L, data[offset:]}
	L.SetTop(1)
	count := u.pushValues(limit)
	offset = len(data) - len(u.data)
	if u.data == "" {
		offset = -1
	}
	L.Replace(1, lua.LNumber(offset))
	return 1 + count
}

func (u *unpacker) pushValues(limit int) (count int) {
	for ; u.data != "" && count < limit; count++ {
		if count == vm.MaxResults {
			vm.Raise(u.L, "stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
		}
		u.L.Push(u.value(0))
	}
	return count
}

// need checks that n bytes are left.
func (u *unpacker) need(n uint64) {
	if n > uint64(len(u.data)) {
		vm.Raise(u.L, "Missing bytes in input.")
	}
}

func (u *unpacker) take(n uint64) (taken string) {
	u.need(n)
	taken, u.data = u.data[:n], u.data[n:]
	return taken
}

func (u *unpacker) unsigned(width uint64) (n uint64) {
	for _, b := range []byte(u.take(width)) {
		n = n<<8 | uint64(b)
	}
	return n
}

func (u *unpacker) value(depth int) lua.LValue {
	vm.Of(u.L).Tick(1)
	if depth > unpackDepth {
		vm.Raise(u.L, "stack overflow (MessagePack data is nested too deeply)")
	}
	switch code := u.unsigned(1); {
	case code < fixMap || code >= fixMinus:
		return lua.LNumber(int8(code))
	case code < fixArray:
		return u.hash(code-fixMap, depth)
	case code < fixString:
		return u.array(code-fixArray, depth)
	case code < nilCode:
		return lua.LString(u.take(code - fixString))
	case code == nilCode:
		return lua.LNil
	case code == falseCode || code == trueCode:
		return lua.LBool(code == trueCode)
	case code == float32s:
		return lua.LNumber(math.Float32frombits(uint32(u.unsigned(4))))
	case code == float64s:
		return lua.LNumber(math.Float64frombits(u.unsigned(8)))
	case code >= map16:
		return u.hash(u.unsigned(2<<(code-map16)), depth)
	case code >= array16:
		return u.array(u.unsigned(2<<(code-array16)), depth)
	case code >= string8:
		return lua.LString(u.take(u.unsigned(1 << (code - string8))))
	case uint8s <= code && code < int8s:
		return lua.LNumber(u.unsigned(1 << (code - uint8s)))
	case int8s <= code && code < int8s+4:
		width := uint64(1) << (code - int8s)
		spare := 64 - 8*width
		return lua.LNumber(int64(u.unsigned(width)<<spare) >> spare)
	}
	vm.Raise(u.L, "Bad data format in input.")
	return nil
}

// presized is the most room that a table is given on its header's word.
const presized = 64

func (u *unpacker) array(count uint64, depth int) lua.LValue {
	u.need(count)
	t := vm.NewTable(int(min(count, presized)), 0)
	for i := range int(count) {
		t.RawSetInt(i+1, u.value(depth+1))
	}
	return t
}

func (u *unpacker) hash(count uint64, depth int) lua.LValue {
	u.need(2 * count)
	t := vm.NewTable(0, int(min(count, presized)))
	for range count {
		u.L.RawSet(t, u.value(depth+1), u.value(depth+1))
	}
	return t
}
