package script

import (
	"context"
	"log/slog"
	"maps"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/engine/script/vm"
)

// The version of Redis whose scripting interface this is.
const (
	redisVersion       = "8.8.0"
	redisVersionNumber = 0x080800
)

// The bits of redis.set_repl's argument.
const (
	toLog = 1 << iota
	toReplicas
)

// logLevels is indexed by redis.LOG_DEBUG and the other levels.
var logLevels = []slog.Level{slog.LevelDebug, logging.LevelVerbose, slog.LevelInfo, slog.LevelWarn}

// evalOnlyFunctions are in the redis table of scripts, but not of functions.
// The last two do something only in a debugging session.
var evalOnlyFunctions = vm.Functions{
	"replicate_commands": func(L *lua.LState) int { return vm.Return(L, lua.LTrue) },
	"breakpoint":         func(L *lua.LState) int { return vm.Return(L, lua.LFalse) },
	"debug":              func(*lua.LState) int { return 0 },
}

// baseRedis returns a redis table with what even a loading library has.
func baseRedis(functions vm.Functions) *lua.LTable {
	api := functions.Table()
	api.RawSetString("log", vm.Function(writeLog))
	for level, name := range []string{"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"} {
		api.RawSetString(name, lua.LNumber(level))
	}
	api.RawSetString("REDIS_VERSION", lua.LString(redisVersion))
	api.RawSetString("REDIS_VERSION_NUM", lua.LNumber(redisVersionNumber))
	return api
}

func (r *Runner) openRedis(extra vm.Functions) *lua.LTable {
	functions := vm.Functions{
		"call":          func(L *lua.LState) int { return r.call(L, true) },
		"pcall":         func(L *lua.LState) int { return r.call(L, false) },
		"acl_check_cmd": r.aclCheck,
		"setresp":       r.setResp,
		"set_repl":      r.setRepl,
		"sha1hex":       sha1hex,
		"error_reply":   errorReply,
		"status_reply":  statusReply,
	}
	maps.Copy(functions, extra)
	api := baseRedis(functions)
	for name, targets := range map[string]lua.LNumber{
		"REPL_NONE": 0, "REPL_AOF": toLog, "REPL_SLAVE": toReplicas, "REPL_REPLICA": toReplicas, "REPL_ALL": toLog | toReplicas,
	} {
		api.RawSetString(name, targets)
	}
	return api
}

func errorTable(reply string) *lua.LTable { return vm.Record("err", lua.LString(reply)) }

// fail raises an error reply of the kind ERR.
func fail(message string) { vm.Throw(errorTable("ERR " + message)) }

func (r *Runner) call(L *lua.LState, raise bool) int {
	if problem := r.command.fill(L); problem != "" {
		if raise {
			fail(problem)
		}
		return vm.Return(L, errorTable("ERR "+problem))
	}
	// A command may take far longer than an instruction.
	const commandTicks = 32
	r.vm.Tick(commandTicks)
	reply := r.run.Host.Command(r.command.args, r.mode)
	value := fromRESP(r.vm, reply)
	if raise && reply[0] == '-' {
		vm.Throw(value)
	}
	return vm.Return(L, value)
}

func (r *Runner) aclCheck(L *lua.LState) int {
	if problem := r.command.fill(L); problem != "" {
		fail(problem)
	}
	known, allowed := r.run.Host.Permits(r.command.args)
	if !known {
		fail("Invalid command passed to redis.acl_check_cmd()")
	}
	return vm.Return(L, lua.LBool(allowed))
}

// onlyInteger returns the sole argument of the named function; 0 if it is no number.
func onlyInteger(L *lua.LState, function string) int64 {
	if L.GetTop() != 1 {
		fail("redis." + function + "() requires one argument.")
	}
	n, _ := vm.ToNumber(L.Get(1))
	return vm.Truncate(n)
}

func (r *Runner) setResp(L *lua.LState) int {
	version := onlyInteger(L, "setresp")
	if version != 2 && version != 3 {
		fail("RESP version must be 2 or 3.")
	}
	r.mode.RESP3 = version == 3
	return 0
}

func (r *Runner) setRepl(L *lua.LState) int {
	targets := onlyInteger(L, "set_repl")
	if targets&^(toLog|toReplicas) != 0 {
		fail("Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.")
	}
	r.mode.NotLogged, r.mode.NotReplicated = targets&toLog == 0, targets&toReplicas == 0
	return 0
}

func sha1hex(L *lua.LState) int {
	if L.GetTop() != 1 {
		fail("wrong number of arguments")
	}
	s, _ := vm.ToString(L.Get(1))
	vm.Of(L).Reserve(len(s))
	digest := Digest([]byte(s))
	return vm.Return(L, lua.LString(digest[:]))
}

const errReplyArgument = "ERR wrong number or type of arguments"

// errorReply takes the first word for the kind of error, unless it is the only one.
func errorReply(L *lua.LState) int {
	text, ok := L.Get(1).(lua.LString)
	if !ok || L.GetTop() != 1 {
		return vm.Return(L, errorTable(errReplyArgument))
	}
	vm.Of(L).Reserve(len(text))
	kind, message, found := strings.Cut(strings.TrimPrefix(string(text), "-"), " ")
	if !found {
		kind, message = "ERR", kind
	}
	return vm.Return(L, errorTable(kind+" "+strings.Trim(message, "\r\n")))
}

func statusReply(L *lua.LState) int {
	if L.GetTop() != 1 || L.Get(1).Type() != lua.LTString {
		return vm.Return(L, errorTable(errReplyArgument))
	}
	return vm.Return(L, vm.Record("ok", L.Get(1)))
}

func writeLog(L *lua.LState) int {
	if L.GetTop() < 2 {
		fail("redis.log() requires two arguments or more.")
	}
	n, ok := vm.ToNumber(L.Get(1))
	if !ok {
		fail("First argument must be a number (log level).")
	}
	level := vm.Truncate(n)
	if level < 0 || level >= int64(len(logLevels)) {
		fail("Invalid log level.")
	}
	message := vm.Buffer{VM: vm.Of(L)}
	for i := 2; i <= L.GetTop(); i++ {
		if word, ok := vm.ToString(L.Get(i)); ok {
			if i > 2 {
				message.Add(" ")
			}
			message.Add(word)
		}
	}
	const maxLogBytes = 64 << 10
	slog.Log(context.Background(), logLevels[level], string(message.Bytes[:min(len(message.Bytes), maxLogBytes)]))
	return 0
}
