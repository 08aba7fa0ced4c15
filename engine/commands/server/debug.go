package server

import (
	"log/slog"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const errDebugOff = resp.Error(`ERR DEBUG command not allowed. If the enable-debug-command option is set to "local", ` +
	"you can run it from a local connection, otherwise you need to set this option in the configuration file, " +
	"and then restart the server.")

func registerDebug(e *engine.Engine) {
	enabled := declarePermission(e.Config, "enable-debug-command", "run DEBUG")
	// Redis's DEBUG has no subcommands, so ACL rules that were written for it may name any.
	debug := &command.Row{Name: "debug", Arity: -2, Flags: admin | command.AnyFirstArg,
		Summary: "Aids to testing, behind enable-debug-command.",
		Subcommands: []*command.Row{
			{Name: "sleep", Arity: 3, Flags: admin, Class: command.AllShards, Refine: holdsAllForLong, Run: debugSleep,
				Syntax: "seconds", Summary: "Holds every shard for a time, which may have a fraction."},
			{Name: "set-active-expire", Arity: 3, Flags: admin, Class: command.AllShards, Run: engine.Handle(debugSetActiveExpire),
				Syntax: "0|1", Summary: "With 0, keys and elements that are due stay until a command comes across them."},
			{Name: "error", Arity: 3, Flags: admin, Class: command.Pure, Run: debugError,
				Syntax: "text", Summary: "Replies with the text as an error."},
			{Name: "log", Arity: 3, Flags: admin, Run: debugLog,
				Syntax: "text", Summary: "Writes the text to the server's log."},
			{Name: "protocol", Arity: 3, Flags: admin, Class: command.Pure, Run: debugProtocol,
				Syntax: "type", Summary: "Replies with a sample of a RESP3 type, for testing clients."},
		}}
	e.Commands.Register(family, debug)
	// Guarding at the start covers the subcommands that other layers add, too.
	e.Hook(engine.Hooks{Start: func() {
		for _, sub := range debug.Subcommands {
			run := sub.Run
			sub.Run = func(c *command.Call) error {
				if !enabled.allows(engine.Of(c)) {
					return errDebugOff
				}
				return run(c)
			}
		}
	}})
}

func debugSleep(c *command.Call) error {
	duration, err := c.TimeoutSeconds(2)
	if err != nil {
		return err
	}
	time.Sleep(duration)
	return c.Reply.OK()
}

func debugSetActiveExpire(c *engine.Call) error {
	on, err := c.Int(2)
	if err != nil {
		return err
	}
	for _, s := range c.Shards() {
		s.LazyExpiry = on == 0
	}
	return c.Reply.OK()
}

func debugError(c *command.Call) error { return resp.Error(c.Args[2]) }

func debugLog(c *command.Call) error {
	slog.Warn("DEBUG LOG", "text", string(c.Args[2]))
	return c.Reply.OK()
}

// debugProtocol replies with the values that client libraries' own tests expect.
func debugProtocol(c *command.Call) error {
	w := c.Reply
	switch kind := strings.ToLower(string(c.Args[2])); kind {
	case "string":
		return w.String("Hello World")
	case "integer":
		return w.Int(12345)
	case "double":
		return w.Double(3.141)
	case "bignum":
		const digits = "1234567999999999999999999999999999999"
		if w.RESP3 {
			return w.Raw([]byte("(" + digits + "\r\n"))
		}
		return w.String(digits)
	case "null":
		return w.Null()
	case "true", "false":
		return w.Bool(kind == "true")
	case "verbatim":
		return w.Text("This is a verbatim\nstring")
	case "array":
		w.Array(3)
		return countToThree(w, false)
	case "set":
		w.Set(3)
		return countToThree(w, false)
	case "map":
		w.Map(3)
		return countToThree(w, true)
	}
	return resp.Error("ERR Wrong protocol type name. Please use one of the following: " +
		"string|integer|double|bignum|null|array|set|map|verbatim|true|false")
}

func countToThree(w *resp.Writer, withValues bool) error {
	for i := range 3 {
		w.Count(i)
		if withValues {
			w.Bool(i == 1)
		}
	}
	return nil
}
