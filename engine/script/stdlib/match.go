package stdlib

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/pattern"
	"github.com/darterdb/darter/engine/script/vm"
)

// matcher matches argument 2 against argument 1.
type matcher struct{ pattern.Matcher }

func newMatcher(L *lua.LState, anchors bool) matcher {
	subject, text := vm.String(L, 1), vm.String(L, 2)
	vm.Of(L).Tick(len(text))
	compiled, err := pattern.Compile(text, anchors)
	if err != nil {
		vm.Raise(L, "%v", err)
	}
	return matcher{pattern.Matcher{Pattern: compiled, Subject: subject, Meter: vm.Of(L)}}
}

func (m *matcher) value(span pattern.Span) lua.LValue {
	if span.End < 0 {
		return lua.LNumber(span.Start + 1)
	}
	return lua.LString(m.Subject[span.Start:span.End])
}

// results returns the captures, or the whole match if the pattern has none.
func (m *matcher) results() []pattern.Span {
	if captures := m.Captures(); len(captures) > 0 {
		return captures
	}
	return []pattern.Span{m.Whole}
}

func (m *matcher) push(L *lua.LState, spans []pattern.Span) int {
	for _, span := range spans {
		L.Push(m.value(span))
	}
	return len(spans)
}

// resumeAt returns where to look for the match after the latest.
func (m *matcher) resumeAt() int { return max(m.Whole.End, m.Whole.Start+1) }

// searchStart returns the index that argument 3 tells a search of s to start at.
func searchStart(L *lua.LState, s string) int {
	return min(max(fromStart(s, vm.OptInt(L, 3, 1))-1, 0), len(s))
}

func find(L *lua.LState) int {
	s, text := vm.String(L, 1), vm.String(L, 2)
	from := searchStart(L, s)
	if lua.LVAsBool(L.Get(4)) || !strings.ContainsAny(text, "^$*+?.([%-") {
		at := strings.Index(s[from:], text)
		if at < 0 {
			vm.Of(L).Tick(len(s) >> 6)
			return vm.Return(L, lua.LNil)
		}
		vm.Of(L).Tick((at + len(text)) >> 6)
		return vm.Return(L, lua.LNumber(from+at+1), lua.LNumber(from+at+len(text)))
	}
	m := newMatcher(L, true)
	if !m.Find(from) {
		return vm.Return(L, lua.LNil)
	}
	return vm.Return(L, lua.LNumber(m.Whole.Start+1), lua.LNumber(m.Whole.End)) + m.push(L, m.Captures())
}

func match(L *lua.LState) int {
	m := newMatcher(L, true)
	if !m.Find(searchStart(L, m.Subject)) {
		return vm.Return(L, lua.LNil)
	}
	return m.push(L, m.results())
}

func gmatch(L *lua.LState) int {
	m, from := newMatcher(L, false), 0
	return vm.Return(L, vm.Function(func(L *lua.LState) int {
		if !m.Find(from) {
			return 0
		}
		from = m.resumeAt()
		return m.push(L, m.results())
	}))
}

func gsub(L *lua.LState) int {
	m, replacement := newMatcher(L, true), L.Get(3)
	limit := vm.OptInt(L, 4, len(m.Subject)+1)
	if m.Anchored {
		limit = min(limit, 1)
	}
	template, isTemplate := vm.ToString(replacement)
	if kind := replacement.Type(); !isTemplate && kind != lua.LTTable && kind != lua.LTFunction {
		vm.ArgError(L, 3, "string/function/table expected")
	}
	out := vm.Buffer{VM: vm.Of(L)}
	count, copied := 0, 0
	for from := 0; count < limit && m.Find(from); from = m.resumeAt() {
		out.Add(m.Subject[copied:m.Whole.Start])
		if isTemplate {
			m.expand(L, &out, template)
		} else {
			out.Add(m.lookUp(L, replacement))
		}
		count++
		copied = m.Whole.End
	}
	out.Add(m.Subject[copied:])
	return vm.Return(L, out.Finish(), lua.LNumber(count))
}

// expand appends template with the latest match in place of %0 to %9.
func (m *matcher) expand(L *lua.LState, out *vm.Buffer, template string) {
	for {
		literal, rest, found := strings.Cut(template, "%")
		out.Add(literal)
		if !found {
			return
		}
		if rest == "" {
			rest = "\x00"
		}
		switch code := rest[0]; {
		case code == '0':
			out.Add(m.Subject[m.Whole.Start:m.Whole.End])
		case code < '0' || code > '9':
			out.AddBytes(code)
		case int(code-'1') >= len(m.results()):
			vm.Raise(L, "invalid capture index")
		default:
			capture, _ := vm.ToString(m.value(m.results()[code-'1']))
			out.Add(capture)
		}
		template = rest[1:]
	}
}

// lookUp returns what a table or function replaces the latest match with.
func (m *matcher) lookUp(L *lua.LState, source lua.LValue) string {
	var value lua.LValue
	if source.Type() == lua.LTTable {
		value = L.GetTable(source, m.value(m.results()[0]))
	} else {
		L.Push(source)
		L.Call(m.push(L, m.results()), 1)
		value = L.Get(-1)
		L.Pop(1)
	}
	if lua.LVIsFalse(value) {
		return m.Subject[m.Whole.Start:m.Whole.End]
	}
	s, ok := vm.ToString(value)
	if !ok {
		vm.Raise(L, "invalid replacement value (a %s)", value.Type())
	}
	return s
}
