package stdlib

import (
	"fmt"
	"strconv"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// directive is one conversion of string.format, in the manner of C's printf.
type directive struct {
	flags     string
	width     int
	precision int // negative if not given
	verb      byte
}

func format(L *lua.LState) int {
	out := vm.Buffer{VM: vm.Of(L)}
	for template, arg := vm.String(L, 1), 1; ; {
		literal, rest, found := strings.Cut(template, "%")
		out.Add(literal)
		if !found {
			return vm.Return(L, out.Finish())
		}
		template, found = strings.CutPrefix(rest, "%")
		if found {
			out.Add("%")
			continue
		}
		arg++
		if arg > L.GetTop() {
			vm.ArgError(L, arg, "no value")
		}
		var d directive
		d, template = parseDirective(L, rest)
		if d.verb == 'q' {
			quote(&out, vm.String(L, arg))
		} else {
			out.Add(d.apply(L, arg))
		}
	}
}

func parseDirective(L *lua.LState, text string) (d directive, rest string) {
	rest = strings.TrimLeft(text, "-+ #0")
	d.flags = text[:len(text)-len(rest)]
	if len(d.flags) > 5 {
		vm.Raise(L, "invalid format (repeated flags)")
	}
	number := func() int {
		digits := rest[:len(rest)-len(strings.TrimLeft(rest, "0123456789"))]
		rest = rest[len(digits):]
		if len(digits) > 2 {
			vm.Raise(L, "invalid format (width or precision too long)")
		}
		if digits == "" {
			return 0
		}
		n, _ := strconv.Atoi(digits)
		return n
	}
	d.width, d.precision = number(), -1
	if strings.HasPrefix(rest, ".") {
		rest = rest[1:]
		d.precision = number()
	}
	if rest == "" || !strings.Contains("cdiouxXeEfgGqs", rest[:1]) {
		vm.Raise(L, "invalid option '%%%s' to 'format'", rest[:min(len(rest), 1)])
	}
	d.verb = rest[0]
	return d, rest[1:]
}

func (d directive) apply(L *lua.LState, arg int) string {
	if d.verb == 's' {
		s := vm.String(L, arg)
		if d.precision >= 0 {
			s = s[:min(len(s), d.precision)]
		}
		return d.pad(s)
	}
	n := vm.Number(L, arg)
	switch d.verb {
	case 'c':
		return d.pad(string([]byte{byte(vm.Truncate(n))}))
	case 'd', 'i':
		return d.sprint('d', vm.Truncate(n))
	case 'u', 'o', 'x', 'X':
		return d.unsigned(vm.Unsigned(n))
	}
	if !vm.IsFinite(n) {
		return d.nonFinite(n)
	}
	if d.precision < 0 {
		d.precision = 6
	}
	return d.sprint(d.verb, n)
}

func (d directive) unsigned(n uint64) string {
	d.flags = strings.Map(func(flag rune) rune {
		if flag == '+' || flag == ' ' || flag == '#' && n == 0 {
			return -1
		}
		return flag
	}, d.flags)
	if d.verb == 'u' {
		return d.sprint('d', n)
	}
	return d.sprint(d.verb, n)
}

func (d directive) nonFinite(n float64) string {
	s := string(vm.AppendNumber(nil, n))
	if s[0] != '-' && strings.Contains(d.flags, "+") {
		s = "+" + s
	}
	if d.verb == 'E' || d.verb == 'G' {
		s = strings.ToUpper(s)
	}
	return d.pad(s)
}

func (d directive) sprint(verb byte, value any) string {
	spec := append([]byte("%"), d.flags...)
	if d.width > 0 {
		spec = strconv.AppendInt(spec, int64(d.width), 10)
	}
	if d.precision >= 0 {
		spec = strconv.AppendInt(append(spec, '.'), int64(d.precision), 10)
	}
	return fmt.Sprintf(string(append(spec, verb)), value)
}

// pad counts bytes, where package fmt counts characters.
func (d directive) pad(s string) string {
	padding := strings.Repeat(" ", max(d.width-len(s), 0))
	if strings.Contains(d.flags, "-") {
		return s + padding
	}
	return padding + s
}

func quote(out *vm.Buffer, s string) {
	out.Add(`"`)
	for i := range len(s) {
		switch b := s[i]; b {
		case '"', '\\', '\n':
			out.AddBytes('\\', b)
		case '\r':
			out.Add(`\r`)
		case 0:
			out.Add(`\000`)
		default:
			out.AddBytes(b)
		}
	}
	out.Add(`"`)
}
