package script

import (
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
	"github.com/darterdb/darter/resp"
)

const (
	// maxReplyDepth ends a reply whose table contains itself.
	maxReplyDepth = 2000
	// headerBytes is room for any header or number.
	headerBytes = 64
)

var lineEnds = strings.NewReplacer("\r", " ", "\n", " ")

// room makes room for n bytes of reply, within the memory limit. Tables that
// share their parts make a reply far larger than themselves.
func (r *Runner) room(n int) {
	buffer := vm.Buffer{VM: r.vm, Bytes: r.run.Reply.Buf}
	buffer.Grow(n + headerBytes)
	r.run.Reply.Buf = buffer.Bytes
}

// reply writes a value that a script returned. No metamethod is consulted.
func (r *Runner) reply(value lua.LValue, depth int) {
	r.room(0)
	switch w := r.run.Reply; v := value.(type) {
	case lua.LString:
		r.room(len(v))
		w.String(string(v))
	case lua.LNumber:
		w.Int(vm.Truncate(float64(v)))
	case lua.LBool:
		switch {
		case r.mode.RESP3:
			w.Bool(bool(v))
		case bool(v):
			w.Int(1)
		default:
			w.Null()
		}
	case *lua.LTable:
		if depth > maxReplyDepth {
			w.Error(resp.Error("ERR reached lua stack limit"))
		} else if !r.replyScalar(v) {
			r.replyAggregate(v, depth+1)
		}
	default:
		w.Null()
	}
}

// text returns a field of t if it is a string, and makes room for it.
func (r *Runner) text(t *lua.LTable, field string) (string, bool) {
	s, ok := t.RawGetString(field).(lua.LString)
	if ok {
		r.room(len(s))
	}
	return string(s), ok
}

// replyScalar writes t if its fields make it stand for a single value.
func (r *Runner) replyScalar(t *lua.LTable) bool {
	w := r.run.Reply
	if text, ok := r.text(t, "err"); ok {
		w.Error(errorLine(text))
	} else if text, ok := r.text(t, "ok"); ok {
		w.Status(text)
	} else if n, ok := t.RawGetString("double").(lua.LNumber); ok {
		w.Double(float64(n))
	} else if digits, ok := r.text(t, "big_number"); ok {
		writeBigNumber(w, lineEnds.Replace(digits))
	} else {
		return r.replyVerbatim(t)
	}
	return true
}

func (r *Runner) replyVerbatim(t *lua.LTable) bool {
	verbatim, ok := t.RawGetString("verbatim_string").(*lua.LTable)
	if !ok {
		return false
	}
	format, hasFormat := r.text(verbatim, "format")
	text, hasText := r.text(verbatim, "string")
	if !hasFormat || !hasText {
		return false
	}
	w := r.run.Reply
	if !w.RESP3 {
		w.String(text)
		return true
	}
	prefix := (format[:min(len(format), 3)] + "   ")[:3] + ":"
	w.Buf = append(w.Buf, "="+strconv.Itoa(len(prefix)+len(text))+"\r\n"+prefix...)
	w.Buf = append(append(w.Buf, text...), "\r\n"...)
	return true
}

func writeBigNumber(w *resp.Writer, digits string) {
	if w.RESP3 {
		w.Buf = append(w.Buf, "("+digits+"\r\n"...)
	} else {
		w.String(digits)
	}
}

func errorLine(text string) resp.Error { return resp.Error(strings.TrimRight(text, "\r\n")) }

func (r *Runner) replyAggregate(t *lua.LTable, depth int) {
	w := r.run.Reply
	if pairs, ok := t.RawGetString("map").(*lua.LTable); ok {
		w.Map(r.countPairs(pairs))
		for key, value := range r.vm.Pairs(pairs) {
			r.reply(key, depth)
			r.reply(value, depth)
		}
		return
	}
	if members, ok := t.RawGetString("set").(*lua.LTable); ok {
		w.Set(r.countPairs(members))
		for member := range r.vm.Pairs(members) {
			r.reply(member, depth)
		}
		return
	}
	length := 0
	for vm.At(t, length+1) != lua.LNil {
		length++
	}
	w.Array(length)
	for i := range length {
		r.reply(vm.At(t, i+1), depth)
	}
}

func (r *Runner) countPairs(t *lua.LTable) (count int) {
	for range r.vm.Pairs(t) {
		count++
	}
	return count
}
