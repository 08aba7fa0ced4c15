package server

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/resp"
)

func registerCommand(e *engine.Engine) {
	row := func(name string, arity int, run engine.Handler, syntax, summary string) *command.Row {
		return &command.Row{Name: name, Arity: arity, Flags: anyTime, Run: engine.Handle(run), Syntax: syntax, Summary: summary}
	}
	unordered := func(cmd *command.Row) *command.Row {
		cmd.Tips = command.Unordered
		return cmd
	}
	container := unordered(row("command", -1, commandInfo, "", "Describes every command."))
	container.Subcommands = []*command.Row{
		row("count", 2, commandCount, "", "Returns the number of commands."),
		unordered(row("info", -2, commandInfo, "[name ...]", "Returns the arity, flags and keys of some commands, or of all.")),
		unordered(row("docs", -2, commandDocs, "[name ...]", "Returns the summary and arguments of some commands, or of all.")),
		unordered(row("list", -2, commandList, "[FILTERBY <MODULE name | ACLCAT category | PATTERN pattern>]", "Returns the names of commands and subcommands.")),
		row("getkeys", -3, commandGetKeys, "command [arg ...]", "Returns the keys in a request."),
		row("getkeysandflags", -3, commandGetKeysAndFlags, "command [arg ...]", "Returns the keys in a request, and what is done to each."),
	}
	e.Commands.Register(command.Family{Name: family.Name, ACL: command.CatConnection}, container)
}

// everyCommand lists the commands, each followed by its subcommands.
func everyCommand(e *engine.Engine) (all []*command.Row) {
	for _, cmd := range e.Commands.Offers() {
		all = append(append(all, cmd), cmd.Subcommands...)
	}
	return all
}

// namedCommands returns the commands that the arguments name, with nil for an
// unknown one. No names mean all commands.
func namedCommands(c *engine.Call) (named []*command.Row) {
	if len(c.Args) <= 2 {
		return c.Engine.Commands.Offers()
	}
	for _, name := range c.Args[2:] {
		named = append(named, c.Engine.Commands.Offered(string(name)))
	}
	return named
}

func commandCount(c *engine.Call) error { return c.Reply.Count(len(c.Engine.Commands.Offers())) }

func commandInfo(c *engine.Call) error {
	writeCommands(c.Reply, namedCommands(c))
	return nil
}

func writeCommands(w *resp.Writer, commands []*command.Row) {
	w.Array(len(commands))
	for _, cmd := range commands {
		switch {
		case w.Full():
			return
		case cmd == nil:
			w.Null()
		default:
			writeCommand(w, cmd)
		}
	}
}

func writeCommand(w *resp.Writer, cmd *command.Row) {
	w.Array(10)
	w.String(cmd.Name)
	w.Count(cmd.Arity)
	writeStatusSet(w, flagNames(cmd))
	first, last, step := keyRange(cmd)
	w.Count(first)
	w.Count(last)
	w.Count(step)
	writeStatusSet(w, categoryNames(cmd))
	tips := bitNames(cmd.Tips, command.TipNames)
	w.Set(len(tips))
	for _, tip := range tips {
		w.String(tip)
	}
	writeKeySpecs(w, cmd)
	if len(cmd.Subcommands) == 0 {
		w.Set(0)
	} else {
		writeCommands(w, cmd.Subcommands)
	}
}

func writeStatusSet(w *resp.Writer, names []string) {
	w.Set(len(names))
	for _, name := range names {
		w.Status(name)
	}
}

// bitNames picks the names of the bits that are set, from the lowest on.
func bitNames[T ~uint16 | ~uint32](set T, names string) (picked []string) {
	for i, name := range strings.Fields(names) {
		if set>>i&1 != 0 {
			picked = append(picked, name)
		}
	}
	return picked
}

func flagNames(cmd *command.Row) (names []string) {
	has := func(flag command.Flags) bool { return cmd.Flags&flag != 0 }
	for _, flag := range []struct {
		name string
		set  bool
	}{
		{"write", has(command.Write)}, {"readonly", has(command.ReadOnly)}, {"denyoom", has(command.Grows)},
		{"admin", has(command.Admin)}, {"pubsub", has(command.PubSub)}, {"noscript", has(command.NoScript)},
		{"blocking", has(command.Blocking)}, {"loading", has(command.Loading)}, {"stale", has(command.Stale)},
		{"skip_monitor", has(command.SkipMonitor)}, {"skip_slowlog", has(command.SkipSlowlog)}, {"fast", has(command.Fast)},
		{"no_auth", has(command.NoAuth)}, {"no_mandatory_keys", has(command.ExecutesLua)}, {"no_multi", has(command.NoMulti)},
		{"movablekeys", slices.ContainsFunc(keySpecs(cmd), isMovable)}, {"allow_busy", has(command.AllowBusy)},
	} {
		if flag.set {
			names = append(names, flag.name)
		}
	}
	return names
}

func categoryNames(cmd *command.Row) []string {
	return bitNames(cmd.ACL, "@"+strings.Join(command.CategoryNames, " @"))
}

func commandList(c *engine.Call) error {
	var keep func(*command.Row) bool
	switch filtered := len(c.Args) == 5 && c.Is(2, "filterby"); {
	case len(c.Args) == 2:
		keep = func(*command.Row) bool { return true }
	case filtered && c.Is(3, "module"):
		keep = func(*command.Row) bool { return false }
	case filtered && c.Is(3, "aclcat"):
		category := "@" + strings.ToLower(string(c.Args[4]))
		keep = func(cmd *command.Row) bool { return slices.Contains(categoryNames(cmd), category) }
	case filtered && c.Is(3, "pattern"):
		keep = func(cmd *command.Row) bool { return glob.MatchFold(c.Args[4], []byte(cmd.Name)) }
	default:
		return command.ErrSyntax
	}
	var names []string
	for _, cmd := range everyCommand(c.Engine) {
		if keep(cmd) {
			names = append(names, cmd.Name)
		}
	}
	return c.Reply.Strings(names...)
}
