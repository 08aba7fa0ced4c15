package vm

import (
	"iter"

	lua "github.com/yuin/gopher-lua"
)

// arrayLimit is the first integer key that a table keeps in its hash part.
// gopher-lua fills the array part up to any key below it, so with its default
// t[60000000] = 1 takes a gigabyte in one instruction.
const arrayLimit = 1 << 16

func init() { lua.MaxArrayIndex = arrayLimit }

const errReadOnly = "Attempt to modify a readonly table"

// NewTable returns a table with room for that many elements and string keys.
func NewTable(elements, fields int) *lua.LTable {
	return (*lua.LState)(nil).CreateTable(min(elements, arrayLimit), fields)
}

// Record returns a table with one field.
func Record(name string, value lua.LValue) *lua.LTable {
	t := NewTable(0, 1)
	t.RawSetString(name, value)
	return t
}

// At returns t[i] without metamethods.
func At(t *lua.LTable, i int) lua.LValue {
	if 0 < i && i < arrayLimit {
		return t.RawGetInt(i)
	}
	return t.RawGetH(lua.LNumber(i))
}

// Len returns #t: an index whose element is followed by nil. Lua leaves open
// which one if t has holes; this picks Lua 5.1's in the usual cases, the end of
// a short list such as {1, nil, 3} and the end of the run before a stray key.
func Len(t *lua.LTable) int {
	const shortList = 8
	n := t.Len()
	present, absent := 0, n-1
	switch {
	case n == arrayLimit-1 && At(t, n-1) != lua.LNil:
		for present, absent = n, 2*n; At(t, absent) != lua.LNil && absent < 1<<52; {
			present, absent = absent, 2*absent
		}
	case n < 2 || At(t, n-1) != lua.LNil || n <= shortList && At(t, 1) != lua.LNil:
		return n
	}
	for absent-present > 1 {
		if middle := (present + absent) / 2; At(t, middle) == lua.LNil {
			absent = middle
		} else {
			present = middle
		}
	}
	return present
}

// Next returns the pair after key, or nils at the end.
func Next(t *lua.LTable, key lua.LValue) (k, v lua.LValue) {
	// gopher-lua loses its place if the array part has shrunk below key.
	if n, ok := key.(lua.LNumber); ok && n >= 1 && n < arrayLimit && n == lua.LNumber(int(n)) && t.RawGet(key) == lua.LNil {
		if last := t.Len(); last == 0 {
			key = lua.LNil
		} else if last < int(n) {
			key = lua.LNumber(last)
		}
	}
	return t.Next(key)
}

// Pairs ranges over t as pairs does: the array part, then in order of insertion.
func (m *VM) Pairs(t *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(k, v lua.LValue) bool) {
		t := m.Contents(t)
		for k, v := t.Next(lua.LNil); k != lua.LNil && yield(k, v); k, v = t.Next(k) {
			m.Tick(1)
		}
	}
}

// Metamethod returns a field of the metatable of a table or userdata, or nil.
func Metamethod(v lua.LValue, event string) lua.LValue {
	var meta lua.LValue
	switch v := v.(type) {
	case *lua.LTable:
		meta = v.Metatable
	case *lua.LUserData:
		meta = v.Metatable
	}
	if meta, ok := meta.(*lua.LTable); ok {
		return meta.RawGetString(event)
	}
	return lua.LNil
}

// Freeze returns a read-only stand-in for contents, for the life of the VM.
func (m *VM) Freeze(contents *lua.LTable) *lua.LTable {
	meta := Record("__index", contents)
	meta.RawSetString("__newindex", refuseWrite)
	standIn := NewTable(0, 0)
	standIn.Metatable = meta
	m.frozen[standIn] = contents
	return standIn
}

// Contents returns the table that t stands in for, or else t.
func (m *VM) Contents(t *lua.LTable) *lua.LTable {
	if t.Metatable != lua.LNil {
		if contents := m.frozen[t]; contents != nil {
			return contents
		}
	}
	return t
}

// Writable returns argument n, which must be a table that is not read-only.
func Writable(L *lua.LState, n int) *lua.LTable {
	t := Table(L, n)
	if Of(L).Contents(t) != t {
		Throw(lua.LString(errReadOnly))
	}
	return t
}

// Strict makes it an error to read a missing field of t, and returns t.
func (m *VM) Strict(t *lua.LTable) *lua.LTable {
	meta := Record("__index", refuseMissing)
	meta.RawSetString("__metatable", m.Freeze(Record("__index", m.globals)))
	t.Metatable = meta
	return t
}

var refuseWrite = Function(func(L *lua.LState) int {
	Raise(L, errReadOnly)
	return 0
})

var refuseMissing = Function(func(L *lua.LState) int {
	name, ok := ToString(L.Get(2))
	if !ok {
		Raise(L, "The name of a global variable must be a string or number")
	}
	Raise(L, "Script attempted to access nonexistent global variable '%s'", name)
	return 0
})
