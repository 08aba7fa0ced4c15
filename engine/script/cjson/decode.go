package cjson

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

type decoder struct {
	scanner
	L        *lua.LState
	maxDepth int
}

func (s *settings) decode(L *lua.LState) int {
	checkOneArgument(L)
	text := vm.String(L, 1)
	if len(text) >= 2 && (text[0] == 0 || text[1] == 0) {
		vm.Raise(L, "JSON parser does not support UTF-16 or UTF-32")
	}
	d := decoder{scanner{vm: vm.Of(L), text: text, lenient: s.decodeInvalid == on}, L, min(s.decodeDepth, deepest)}
	value := d.value(d.next(), 1)
	d.expect(d.next(), endOfText, "the end")
	return vm.Return(L, value)
}

func (d *decoder) expect(t token, kind, wanted string) {
	if t.kind != kind {
		vm.Raise(d.L, "Expected %s but found %s at character %d", wanted, t.kind, t.at+1)
	}
}

func (d *decoder) value(t token, depth int) lua.LValue {
	if t.value != nil {
		return t.value
	}
	if t.kind != objectBegin {
		d.expect(t, arrayBegin, "value")
	}
	if depth > d.maxDepth {
		vm.Raise(d.L, "Found too many nested data structures (%d) at character %d", depth, d.at)
	}
	if t.kind == arrayBegin {
		return d.array(depth)
	}
	return d.object(depth)
}

// smallTable is the room that a table starts with; the default is much larger.
const smallTable = 4

func (d *decoder) array(depth int) lua.LValue {
	array, t := vm.NewTable(smallTable, 0), d.next()
	if t.kind == arrayEnd {
		return array
	}
	for i := 1; ; i, t = i+1, d.next() {
		array.RawSetInt(i, d.value(t, depth+1))
		t = d.next()
		if t.kind == arrayEnd {
			return array
		}
		d.expect(t, comma, "comma or array end")
	}
}

func (d *decoder) object(depth int) lua.LValue {
	object, t := vm.NewTable(0, smallTable), d.next()
	if t.kind == objectEnd {
		return object
	}
	for ; ; t = d.next() {
		d.expect(t, stringKind, "object key string")
		d.expect(d.next(), colon, "colon")
		object.RawSet(t.value, d.value(d.next(), depth+1))
		t = d.next()
		if t.kind == objectEnd {
			return object
		}
		d.expect(t, comma, "comma or object end")
	}
}
