package server

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/resp"
)

// An entry keeps only the start of a large command.
const (
	slowArgs     = 32
	slowArgBytes = 128
)

type slowEntry struct {
	id, unixSeconds int64
	took            time.Duration
	args            []string
	addr, name      string
}

type slowlog struct {
	maxLen  *config.Int
	warning logging.Limited

	mu      sync.Mutex
	entries []slowEntry // oldest first
	nextID  int64
}

func registerSlowlog(e *engine.Engine) {
	s := &slowlog{maxLen: e.Config.Int(config.Spec{Name: "slowlog-max-len", Default: "128",
		Help: "How many commands the slow log keeps."}, 0, math.MaxInt64)}
	micros := e.Config.Int(config.Spec{Name: "slowlog-log-slower-than", Default: "10000",
		Help: "Put commands that take this many microseconds in the slow log, and warn of one a second; -1 means none. Below 1000 every " +
			"command is timed, which costs throughput; otherwise constant-time commands are only sampled."}, -1, math.MaxInt64)
	watcher := &command.SlowWatch{Record: s.record}
	apply := func() { watcher.Set(e.Keyspace, time.Duration(min(micros.Get(), math.MaxInt64/1000))*time.Microsecond) }
	e.Hook(engine.Hooks{Start: apply})
	micros.OnCommit(apply)

	const flags = command.Admin | anyTime
	e.Commands.Register(family, &command.Row{Name: "slowlog", Arity: -2, Summary: "Reads the log of slow commands.",
		Subcommands: []*command.Row{
			{Name: "get", Arity: -2, Flags: flags, Run: s.get,
				Tips:   command.Nondeterministic | command.ToAllNodes,
				Syntax: "[count]", Summary: "Returns the newest entries: ten, or count, or all for -1."},
			{Name: "len", Arity: 2, Flags: flags, Run: s.length,
				Tips:    command.Nondeterministic | command.ToAllNodes | command.JoinSum,
				Summary: "Returns the number of entries."},
			{Name: "reset", Arity: 2, Flags: flags, Run: engine.Handle(s.reset),
				Tips:    command.ToAllNodes | command.JoinAllSucceeded,
				Summary: "Drops every entry."},
		}})
}

func (s *slowlog) record(call *command.Call, took time.Duration) {
	c := engine.Of(call)
	if c.Command.Flags&command.SkipSlowlog != 0 || c.Session() == nil {
		return
	}
	s.warning.Warn("slow command", "command", c.Command.Name, "microseconds", took.Microseconds(), "client", c.Session().Peer.Addr)
	entry := slowEntry{
		unixSeconds: time.Now().Unix(), took: took, args: abridge(shownArgs(c)),
		addr: c.Session().Peer.Addr, name: c.Session().Name,
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	entry.id = s.nextID
	s.nextID++
	s.entries = append(s.entries, entry)
	if excess := int64(len(s.entries)) - s.maxLen.Get(); excess > 0 {
		clear(s.entries[:excess])
		s.entries = s.entries[excess:]
	}
}

func abridge(args [][]byte) []string {
	kept := make([]string, min(len(args), slowArgs))
	for i := range kept {
		switch arg := args[i]; {
		case i == slowArgs-1 && len(args) > slowArgs:
			kept[i] = fmt.Sprintf("... (%d more arguments)", len(args)-i)
		case len(arg) > slowArgBytes:
			kept[i] = fmt.Sprintf("%s... (%d more bytes)", arg[:slowArgBytes], len(arg)-slowArgBytes)
		default:
			kept[i] = string(arg)
		}
	}
	return kept
}

func (s *slowlog) get(c *command.Call) (err error) {
	count := int64(10)
	if len(c.Args) > 3 {
		return c.SubcommandError()
	}
	if len(c.Args) == 3 {
		count, err = c.IntIn(2, -1, math.MaxInt64, resp.Error("ERR count should be greater than or equal to -1"))
		if err != nil {
			return err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	newest := s.entries
	if 0 <= count && count < int64(len(newest)) {
		newest = newest[len(newest)-int(count):]
	}
	c.Reply.Array(len(newest))
	for _, entry := range slices.Backward(newest) {
		c.Reply.Array(6)
		c.Reply.Int(entry.id)
		c.Reply.Int(entry.unixSeconds)
		c.Reply.Int(entry.took.Microseconds())
		c.Reply.Strings(entry.args...)
		c.Reply.String(entry.addr)
		c.Reply.String(entry.name)
	}
	return nil
}

func (s *slowlog) length(c *command.Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return c.Reply.Count(len(s.entries))
}

func (s *slowlog) reset(c *engine.Call) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.entries = nil
	return c.Reply.OK()
}
