package script

import (
	"strconv"
	"strings"
	"unsafe"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// relayedField marks the table of an error that a command gave. Scripts can see
// it, so it has the name that it has in Redis.
const relayedField = "ignore_error_stats_update"

// fromRESP returns the Lua value of a well-formed reply. Its strings share one
// copy of the reply.
func fromRESP(m *vm.VM, reply []byte) lua.LValue {
	m.Reserve(len(reply))
	r := replyReader{m, string(reply)}
	return r.value()
}

type replyReader struct {
	vm   *vm.VM
	rest string
}

func (r *replyReader) take(n int) (taken string) {
	taken = r.rest[:n]
	r.rest = r.rest[n+len("\r\n"):]
	return taken
}

func (r *replyReader) value() lua.LValue {
	r.vm.Tick(1)
	header := r.take(strings.IndexByte(r.rest, '\r'))
	kind, text := header[0], header[1:]
	switch kind {
	case '+':
		return vm.Record("ok", lua.LString(text))
	case '-':
		failure := errorTable(text)
		failure.RawSetString(relayedField, lua.LTrue)
		return failure
	case '_':
		return lua.LNil
	case '#':
		return lua.LBool(text == "t")
	case ',':
		n, _ := vm.ParseNumber(text)
		return vm.Record("double", lua.LNumber(n))
	case '(':
		return vm.Record("big_number", lua.LString(text))
	}
	n, _ := strconv.ParseInt(text, 10, 64)
	switch {
	case kind == ':':
		return lua.LNumber(n)
	case n < 0:
		return lua.LFalse
	}
	return r.sized(kind, int(n))
}

// sized reads the rest of a value whose header gives a length.
func (r *replyReader) sized(kind byte, n int) lua.LValue {
	switch kind {
	case '$':
		return lua.LString(r.take(n))
	case '=':
		format, text, _ := strings.Cut(r.take(n), ":")
		verbatim := vm.Record("string", lua.LString(text))
		verbatim.RawSetString("format", lua.LString(format))
		return vm.Record("verbatim_string", verbatim)
	case '%':
		return vm.Record("map", r.table(n, r.value))
	case '~':
		return vm.Record("set", r.table(n, func() lua.LValue { return lua.LTrue }))
	case '|': // attributes are dropped
		r.table(n, r.value)
		return r.value()
	}
	r.vm.Reserve(n * int(unsafe.Sizeof(lua.LValue(nil))))
	array := vm.NewTable(n, 0)
	for i := range n {
		array.RawSetInt(i+1, r.value())
	}
	return array
}

func (r *replyReader) table(n int, value func() lua.LValue) *lua.LTable {
	const presized = 64
	t := vm.NewTable(0, min(n, presized))
	for range n {
		t.RawSet(r.value(), value())
	}
	return t
}
