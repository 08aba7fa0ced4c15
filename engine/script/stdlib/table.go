package stdlib

import (
	"sort"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

var tableFunctions = vm.Functions{
	"concat":   tableConcat,
	"foreach":  foreach,
	"foreachi": foreachi,
	"getn":     func(L *lua.LState) int { return vm.Return(L, lua.LNumber(vm.Len(vm.Table(L, 1)))) },
	"insert":   insert,
	"maxn":     maxn,
	"remove":   remove,
	"setn": func(L *lua.LState) int {
		vm.Raise(L, "'setn' is obsolete")
		return 0
	},
	"sort": tableSort,
}

func tableConcat(L *lua.LState) int {
	separator, t := vm.OptString(L, 2, ""), vm.Table(L, 1)
	joined := vm.Buffer{VM: vm.Of(L)}
	for i, last := vm.OptInt(L, 3, 1), vm.OptInt(L, 4, vm.Len(t)); i <= last; i++ {
		s, ok := vm.ToString(vm.At(t, i))
		if !ok {
			vm.Raise(L, "invalid value (%s) at index %d in table for 'concat'", vm.At(t, i).Type(), i)
		}
		joined.Add(s)
		if i < last {
			joined.Add(separator)
		}
	}
	return vm.Return(L, joined.Finish())
}

func foreach(L *lua.LState) int {
	t, f := vm.Table(L, 1), vm.Func(L, 2)
	for key, value := range vm.Of(L).Pairs(t) {
		if result := vm.Call(L, f, key, value); result != lua.LNil {
			return vm.Return(L, result)
		}
	}
	return 0
}

func foreachi(L *lua.LState) int {
	t, f := vm.Table(L, 1), vm.Func(L, 2)
	for i := range vm.Len(t) {
		vm.Of(L).Tick(1)
		if result := vm.Call(L, f, lua.LNumber(i+1), vm.At(t, i+1)); result != lua.LNil {
			return vm.Return(L, result)
		}
	}
	return 0
}

func insert(L *lua.LState) int {
	t, m := vm.Writable(L, 1), vm.Of(L)
	at := vm.Len(t) + 1
	switch L.GetTop() {
	case 2:
	case 3:
		wanted := vm.Int(L, 2)
		for ; at > wanted; at-- {
			m.Tick(1)
			t.RawSetInt(at, vm.At(t, at-1))
		}
		at = wanted
	default:
		vm.Raise(L, "wrong number of arguments to 'insert'")
	}
	t.RawSetInt(at, L.Get(-1))
	return 0
}

func remove(L *lua.LState) int {
	t, m := vm.Writable(L, 1), vm.Of(L)
	last := vm.Len(t)
	at := vm.OptInt(L, 2, last)
	if at < 1 || at > last {
		return 0
	}
	removed := vm.At(t, at)
	for ; at < last; at++ {
		m.Tick(1)
		t.RawSetInt(at, vm.At(t, at+1))
	}
	if last == t.Len() {
		t.Remove(last) // also shortens the array part, which keeps Len quick
	} else {
		t.RawSetInt(last, lua.LNil)
	}
	return vm.Return(L, removed)
}

func maxn(L *lua.LState) int {
	var largest lua.LNumber
	for key := range vm.Of(L).Pairs(vm.Table(L, 1)) {
		if n, ok := key.(lua.LNumber); ok && n > largest {
			largest = n
		}
	}
	return vm.Return(L, largest)
}

func tableSort(L *lua.LState) int {
	t, m := vm.Writable(L, 1), vm.Of(L)
	less := L.LessThan
	if L.Get(2) != lua.LNil {
		f := vm.Func(L, 2)
		less = func(a, b lua.LValue) bool { return lua.LVAsBool(vm.Call(L, f, a, b)) }
	}
	const valueBytes = 16
	count := vm.Len(t)
	m.Reserve(count * valueBytes)
	values := make([]lua.LValue, count)
	for i := range values {
		values[i] = vm.At(t, i+1)
	}
	sort.Slice(values, func(i, j int) bool {
		m.Tick(1)
		return less(values[i], values[j])
	})
	for i, value := range values {
		t.RawSetInt(i+1, value)
	}
	return 0
}
