package vm

import (
	"reflect"
	"unsafe"

	lua "github.com/yuin/gopher-lua"
)

// These are about what gopher-lua's structures take, in bytes.
const (
	valueBytes       = 16 // an LValue in a slice, and also the box of a string
	protoBytes       = 288
	minConstants     = 32 // the room that each function has for the names of its constants
	instructionBytes = 4 + 8 + 8
	siteBytes        = 48
	operandBytes     = 32
	tableBytes       = 96
	mapBytes         = 336 // with its first eight entries
	entryBytes       = 56
	closureBytes     = 64
	upvalueBytes     = 56
	// Strings from sharedBytes on are counted once, however often they are met.
	sharedBytes = 64
)

// meter adds up the memory of some Lua values.
type meter struct {
	bytes   int
	seen    map[unsafe.Pointer]struct{}
	pending []lua.LValue // a stack, since values may nest to any depth
}

// CodeBytes returns about the memory that a compiled chunk takes.
func CodeBytes(chunk *lua.FunctionProto) int64 {
	m := meter{seen: map[unsafe.Pointer]struct{}{}}
	m.code(chunk)
	return int64(m.bytes)
}

// ReachableBytes returns about the memory of some values and all that they lead to, but for the VM's own libraries.
func (m *VM) ReachableBytes(roots []lua.LValue) int64 {
	w := meter{seen: map[unsafe.Pointer]struct{}{}}
	for standIn := range m.frozen {
		w.isNew(unsafe.Pointer(standIn))
	}
	for _, root := range roots {
		w.value(root)
	}
	for len(w.pending) > 0 {
		last := len(w.pending) - 1
		next := w.pending[last]
		w.pending = w.pending[:last]
		w.contents(next)
	}
	return int64(w.bytes)
}

func (m *meter) isNew(address unsafe.Pointer) bool {
	_, known := m.seen[address]
	m.seen[address] = struct{}{}
	return !known
}

func (m *meter) value(v lua.LValue) {
	switch v := v.(type) {
	case lua.LNumber:
		m.bytes += 8
	case lua.LString:
		m.bytes += valueBytes
		if len(v) < sharedBytes || m.isNew(unsafe.Pointer(unsafe.StringData(string(v)))) {
			m.bytes += len(v)
		}
	case *lua.LTable, *lua.LFunction, *lua.LUserData:
		if address := reflect.ValueOf(v).UnsafePointer(); address != nil && m.isNew(address) {
			m.pending = append(m.pending, v)
		}
	}
}

func (m *meter) contents(v lua.LValue) {
	switch v := v.(type) {
	case *lua.LTable:
		m.bytes += tableBytes + roomOf(v)
		m.value(v.Metatable)
		v.ForEach(func(key, element lua.LValue) {
			if key.Type() != lua.LTNumber {
				m.value(key)
			}
			m.value(element)
		})
	case *lua.LFunction:
		m.bytes += closureBytes + len(v.Upvalues)*upvalueBytes
		m.value(v.Env)
		for _, upvalue := range v.Upvalues {
			if upvalue != nil && upvalue.IsClosed() {
				m.value(upvalue.Value())
			}
		}
		if v.Proto != nil {
			m.code(v.Proto)
		}
	case *lua.LUserData:
		m.bytes += closureBytes
		m.value(v.Metatable)
	}
}

// roomOf returns the size of a table's slices and maps. They are not exported, and
// they remember keys whose values have been removed.
func roomOf(t *lua.LTable) (bytes int) {
	fields := reflect.ValueOf(t).Elem()
	for i := range fields.NumField() {
		switch field := fields.Field(i); {
		case field.Kind() == reflect.Slice:
			bytes += field.Cap() * valueBytes
		case field.Kind() == reflect.Map && !field.IsNil():
			bytes += max(mapBytes, field.Len()*entryBytes)
		}
	}
	return bytes
}

func (m *meter) code(proto *lua.FunctionProto) {
	if !m.isNew(unsafe.Pointer(proto)) {
		return
	}
	constants := len(proto.Constants)
	m.bytes += protoBytes + len(proto.Code)*instructionBytes + (constants+max(constants, minConstants))*valueBytes
	for _, constant := range proto.Constants[:constants-1] {
		if constant.Type() != lua.LTFunction {
			m.value(constant)
		}
	}
	for _, site := range sitesOf(proto) {
		if m.isNew(unsafe.Pointer(site)) {
			m.bytes += siteBytes + cap(site.Operands)*operandBytes
		}
	}
	for _, inner := range proto.FunctionPrototypes {
		m.code(inner)
	}
}
