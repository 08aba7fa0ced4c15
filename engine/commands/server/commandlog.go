package server

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// maxLoggedNameBytes is how much of a client's name an entry keeps.
const maxLoggedNameBytes = 1024

type logEntry struct {
	id, unixSeconds int64
	amount          int64 // microseconds or bytes
	args            []string
	addr, name      string
}

// bytes returns about the memory that the entry takes.
func (e *logEntry) bytes() int64 {
	const entryOverhead, argumentOverhead = 128, 24
	bytes := entryOverhead + len(e.addr) + len(e.name)
	for _, arg := range e.args {
		bytes += len(arg) + argumentOverhead
	}
	return int64(bytes)
}

// commandLog is the latest commands that passed one limit. Any goroutine may use it.
type commandLog struct {
	maxLen *config.Int
	bytes  atomic.Int64

	mu      sync.Mutex
	entries []logEntry // oldest first
	nextID  int64
}

// commandLogs are the three logs of COMMANDLOG. The first is also SLOWLOG's.
type commandLogs struct {
	slow, largeRequests, largeReplies commandLog

	keyspace *command.Keyspace
	// An entry keeps only the start of a large command.
	maxArgs, maxArgBytes *config.Int
}

func registerCommandLogs(e *engine.Engine) {
	logs := &commandLogs{
		keyspace: e.Keyspace,
		maxArgs: e.Config.Int(config.Spec{Name: "slowlog-entry-max-argc", Default: "32",
			Help: "How many arguments an entry of SLOWLOG or COMMANDLOG keeps."}, 2, math.MaxInt32),
		maxArgBytes: e.Config.Int(config.Spec{Name: "slowlog-entry-max-string-len", Default: "128",
			Help: "How many bytes of each argument an entry of SLOWLOG or COMMANDLOG keeps."}, 1, math.MaxInt64),
	}
	for _, log := range []*commandLog{&logs.slow, &logs.largeRequests, &logs.largeReplies} {
		e.Overhead.Count(engine.ForLogs, log.bytes.Load)
	}
	registerSlowlog(e, logs)
	logs.watchSizes(e, "request", &logs.largeRequests, &e.Keyspace.LargeRequests)
	logs.watchSizes(e, "reply", &logs.largeReplies, &e.Keyspace.LargeReplies)

	const kinds = "<SLOW | LARGE-REQUEST | LARGE-REPLY>"
	e.Commands.Register(family, &command.Row{Name: "commandlog", Arity: -2, Summary: "Reads the logs of slow commands, large requests and large replies.",
		Subcommands: []*command.Row{
			{Name: "get", Arity: 4, Flags: readsLog, Run: logs.get,
				Tips:   command.Nondeterministic | command.ToAllNodes,
				Syntax: "count " + kinds, Summary: "Returns a log's newest entries, or all for -1."},
			{Name: "len", Arity: 3, Flags: readsLog, Run: logs.named((*commandLog).length),
				Tips:   command.Nondeterministic | command.ToAllNodes | command.JoinSum,
				Syntax: kinds, Summary: "Returns the number of a log's entries."},
			{Name: "reset", Arity: 3, Flags: readsLog, Run: logs.named((*commandLog).reset),
				Tips:   command.ToAllNodes | command.JoinAllSucceeded,
				Syntax: kinds, Summary: "Drops a log's entries."},
		}})
}

const readsLog = command.Admin | anyTime

// watchSizes declares the settings of the log of each large "request" or "reply", and has a watch feed it.
func (logs *commandLogs) watchSizes(e *engine.Engine, what string, log *commandLog, watch *command.SizeWatch) {
	log.maxLen = e.Config.Int(config.Spec{Name: "commandlog-large-" + what + "-max-len", Default: "128",
		Help: "How many commands with a large " + what + " COMMANDLOG keeps."}, 0, math.MaxInt64)
	limit := e.Config.Int(config.Spec{Name: "commandlog-" + what + "-larger-than", Default: "1048576",
		Help: "Put commands with a " + what + " of this many bytes or more in COMMANDLOG; -1 means none."}, -1, math.MaxInt64)
	watch.Record = func(client *command.Client, cmd *command.Row, args [][]byte, bytes int) {
		if !client.Replays && cmd.Flags&command.SkipSlowlog == 0 {
			logs.add(log, session.OfClient(client), cmd, args, int64(bytes))
		}
	}
	apply := func() { watch.Set(int(limit.Get())) }
	e.Hook(engine.Hooks{Start: apply})
	limit.OnCommit(apply)
}

func (logs *commandLogs) add(log *commandLog, s *session.Session, cmd *command.Row, args [][]byte, amount int64) {
	entry := logEntry{
		unixSeconds: time.Now().Unix(), amount: amount, args: logs.abridge(logs.keyspace.Redacted(cmd, args)),
		addr: s.Peer.Addr, name: strings.Clone(s.Name[:min(len(s.Name), maxLoggedNameBytes)]),
	}
	log.mu.Lock()
	defer log.mu.Unlock()
	entry.id = log.nextID
	log.nextID++
	log.entries = append(log.entries, entry)
	log.bytes.Add(entry.bytes())
	if excess := int64(len(log.entries)) - log.maxLen.Get(); excess > 0 {
		for i := range excess {
			log.bytes.Add(-log.entries[i].bytes())
		}
		clear(log.entries[:excess])
		log.entries = log.entries[excess:]
	}
}

func (logs *commandLogs) abridge(args [][]byte) []string {
	maxArgs, maxBytes := int(logs.maxArgs.Get()), int(logs.maxArgBytes.Get())
	kept := make([]string, min(len(args), maxArgs))
	for i := range kept {
		switch arg := args[i]; {
		case i == maxArgs-1 && len(args) > maxArgs:
			kept[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > maxBytes:
			kept[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:maxBytes], len(arg)-maxBytes)
		default:
			kept[i] = string(arg)
		}
	}
	return kept
}

// named makes a handler that acts on the log which the last argument names.
func (logs *commandLogs) named(run func(log *commandLog, c *command.Call) error) command.Handler {
	return func(c *command.Call) error {
		switch last := len(c.Args) - 1; {
		case c.Is(last, "slow"):
			return run(&logs.slow, c)
		case c.Is(last, "large-request"):
			return run(&logs.largeRequests, c)
		case c.Is(last, "large-reply"):
			return run(&logs.largeReplies, c)
		}
		return resp.Error("ERR type should be one of the following: slow, large-request, large-reply")
	}
}

func (logs *commandLogs) get(c *command.Call) error {
	count, err := entryCount(c)
	if err != nil {
		return err
	}
	return logs.named(func(log *commandLog, c *command.Call) error { return log.writeNewest(c.Reply, count) })(c)
}

func entryCount(c *command.Call) (int64, error) {
	return c.IntIn(2, -1, math.MaxInt64, resp.Error("ERR count should be greater than or equal to -1"))
}

// writeNewest writes all entries if count is negative.
func (log *commandLog) writeNewest(w *resp.Writer, count int64) error {
	log.mu.Lock()
	defer log.mu.Unlock()
	newest := log.entries
	if 0 <= count && count < int64(len(newest)) {
		newest = newest[len(newest)-int(count):]
	}
	w.Array(len(newest))
	for _, entry := range slices.Backward(newest) {
		w.Array(6)
		w.Int(entry.id)
		w.Int(entry.unixSeconds)
		w.Int(entry.amount)
		w.Strings(entry.args...)
		w.String(entry.addr)
		w.String(entry.name)
	}
	return nil
}

func (log *commandLog) length(c *command.Call) error {
	log.mu.Lock()
	defer log.mu.Unlock()
	return c.Reply.Count(len(log.entries))
}

func (log *commandLog) reset(c *command.Call) error {
	log.mu.Lock()
	defer log.mu.Unlock()
	log.entries = nil
	log.bytes.Store(0)
	return c.Reply.OK()
}
