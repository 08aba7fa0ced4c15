package script

import (
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

// registrar is redis.register_function for one library.
type registrar struct {
	library *Library
	names   map[string]bool
	closed  bool
}

func (r *registrar) register(L *lua.LState) int {
	if r.closed {
		fail("redis.register_function can only be called on FUNCTION LOAD command")
	}
	f := &Function{Library: r.library}
	switch L.GetTop() {
	case 1:
		f.readNamedArguments(L)
	case 2:
		f.Name = stringOr(L.Get(1), "first argument to redis.register_function must be a string")
		f.callback = functionOr(L.Get(2), "second argument to redis.register_function must be a function")
	default:
		fail("wrong number of arguments to redis.register_function")
	}
	if !isValidName(f.Name) {
		fail(errBadName)
	}
	if r.names[f.Name] {
		fail("Function already exists in the library")
	}
	r.names[f.Name] = true
	r.library.Functions = append(r.library.Functions, f)
	return 0
}

func (f *Function) readNamedArguments(L *lua.LState) {
	arguments, ok := L.Get(1).(*lua.LTable)
	if !ok {
		fail("calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
	}
	named := false
	for key, value := range vm.Of(L).Pairs(arguments) {
		switch strings.ToLower(stringOr(key, "named argument key given to redis.register_function is not a string")) {
		case "function_name":
			f.Name, named = stringOr(value, "function_name argument given to redis.register_function must be a string"), true
		case "description":
			f.Description = new(stringOr(value, "description argument given to redis.register_function must be a string"))
		case "callback":
			f.callback = functionOr(value, "callback argument given to redis.register_function must be a function")
		case "flags":
			f.Flags = readFlags(value)
		default:
			fail("unknown argument given to redis.register_function")
		}
	}
	if !named {
		fail("redis.register_function must get a function name argument")
	}
	if f.callback == nil {
		fail("redis.register_function must get a callback argument")
	}
}

func readFlags(value lua.LValue) (flags Flags) {
	const errUnknown = "unknown flag given"
	names, ok := value.(*lua.LTable)
	if !ok {
		fail("flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; vm.At(names, i) != lua.LNil; i++ {
		flag := flagNamed(strings.ToLower(stringOr(vm.At(names, i), errUnknown)))
		if flag == 0 {
			fail(errUnknown)
		}
		flags |= flag
	}
	return flags
}

func stringOr(value lua.LValue, problem string) string {
	s, ok := vm.ToString(value)
	if !ok {
		fail(problem)
	}
	return s
}

func functionOr(value lua.LValue, problem string) *lua.LFunction {
	f, ok := value.(*lua.LFunction)
	if !ok {
		fail(problem)
	}
	return f
}
