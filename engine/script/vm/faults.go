package vm

import (
	"fmt"
	"strings"

	lua "github.com/yuin/gopher-lua"
)

// rethrowFault raises an error found by gopher-lua itself in Lua 5.1's words,
// which scripts and clients match on.
func rethrowFault(L *lua.LState) {
	// The message starts with a position that has no space in it.
	_, message, _ := strings.Cut(lua.LVAsString(L.Get(-1)), " ")
	f := frameAt(L, 0)
	Throw(lua.LString(f.site().prefix() + reword(L, f, message)))
}

func reword(L *lua.LState, f frame, message string) string {
	site := f.site()
	var op, left, right string
	switch {
	case strings.HasPrefix(message, "attempt to index a non-table object("):
		_, rest, _ := strings.Cut(message, "(")
		kind, _, _ := strings.Cut(rest, ")")
		// The receiver of a method call is its site's second operand.
		if site.operand(0).Kind == "method" {
			return misuse("index", site.operand(1), kind)
		}
		return misuse("index", site.operand(0), kind)
	case message == "attempt to call a non-function object":
		return misuse("call", site.operand(0), f.registerType(L, registerA))
	case message == "__unm undefined":
		return misuse("perform arithmetic on", site.operand(0), f.registerType(L, registerB))
	case scans(message, "cannot perform %s operation between %s and %s", &op, &left, &right):
		if left == "number" {
			return misuse("perform arithmetic on", site.operand(1), right)
		}
		return misuse("perform arithmetic on", site.operand(0), left)
	case scans(message, "attempt to compare %s with %s", &left, &right) && left == right:
		return "attempt to compare two " + left + " values"
	case scans(message, "too many recursions in %s", &op):
		return "loop in " + op
	case message == "registry overflow":
		return "stack overflow"
	}
	return message
}

func scans(message, format string, words ...any) bool {
	_, err := fmt.Sscanf(message, format, words...)
	return err == nil
}

func registerA(instruction uint32) int { return int(instruction>>18) & 0xff }
func registerB(instruction uint32) int { return int(instruction) & 0x1ff }

// registerType returns the type of an operand of the instruction that f is at.
func (f frame) registerType(L *lua.LState, register func(uint32) int) string {
	var value lua.LValue
	if f.site() == nil {
		value = L.Get(1)
	} else {
		_, value = L.GetLocal(f.debug, 1+register(f.function.Proto.Code[f.debug.CurrentLine]))
	}
	if value == nil {
		return "nil"
	}
	return value.Type().String()
}

func misuse(action string, operand Operand, kind string) string {
	if operand.Kind == "" {
		return fmt.Sprintf("attempt to %s a %s value", action, kind)
	}
	return fmt.Sprintf("attempt to %s %s '%s' (a %s value)", action, operand.Kind, operand.Name, kind)
}

// raiseMisuse raises an error about operand i of an operator done in Go.
func raiseMisuse(L *lua.LState, action string, i int, value lua.LValue) {
	Raise(L, "%s", misuse(action, siteAt(L, 1).operand(i), value.Type().String()))
}
