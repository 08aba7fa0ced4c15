package server

import (
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/logging"
)

// slowlog feeds the log of slow commands, and keeps their totals for INFO.
type slowlog struct {
	logs    *commandLogs
	warning logging.Limited

	mu     sync.Mutex
	totals slowTotals
}

type slowTotals struct {
	count        int64
	sum, longest time.Duration
}

func registerSlowlog(e *engine.Engine, logs *commandLogs) {
	s := &slowlog{logs: logs}
	logs.slow.maxLen = e.Config.Int(config.Spec{Name: "slowlog-max-len", Aliases: []string{"commandlog-slow-execution-max-len"}, Default: "128",
		Help: "How many commands the slow log keeps."}, 0, math.MaxInt64)
	micros := e.Config.Int(config.Spec{Name: "slowlog-log-slower-than", Aliases: []string{"commandlog-execution-slower-than"}, Default: "10000",
		Help: "Put commands that take this many microseconds in the slow log, and warn of one a second; -1 means none. Below 1000 every " +
			"command is timed, which costs throughput; otherwise constant-time commands are only sampled."}, -1, math.MaxInt64)
	watcher := &command.SlowWatch{Record: s.record}
	apply := func() { watcher.Set(e.Keyspace, time.Duration(min(micros.Get(), math.MaxInt64/1000))*time.Microsecond) }
	e.Hook(engine.Hooks{Start: apply, ResetStats: s.resetTotals})
	micros.OnCommit(apply)
	e.AddInfo("Stats", s.writeInfo)

	e.Commands.Register(family, &command.Row{Name: "slowlog", Arity: -2, Summary: "Reads the log of slow commands.",
		Subcommands: []*command.Row{
			{Name: "get", Arity: -2, Flags: readsLog, Run: s.get,
				Tips:   command.Nondeterministic | command.ToAllNodes,
				Syntax: "[count]", Summary: "Returns the newest entries: ten, or count, or all for -1."},
			{Name: "len", Arity: 2, Flags: readsLog, Run: logs.slow.length,
				Tips:    command.Nondeterministic | command.ToAllNodes | command.JoinSum,
				Summary: "Returns the number of entries."},
			{Name: "reset", Arity: 2, Flags: readsLog, Run: logs.slow.reset,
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
	s.logs.add(&s.logs.slow, c.Session(), c.Command, c.Args, took.Microseconds())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.totals.count++
	s.totals.sum += took
	s.totals.longest = max(s.totals.longest, took)
}

func (s *slowlog) get(c *command.Call) (err error) {
	count := int64(10)
	if len(c.Args) > 3 {
		return c.SubcommandError()
	}
	if len(c.Args) == 3 {
		count, err = entryCount(c)
		if err != nil {
			return err
		}
	}
	return s.logs.slow.writeNewest(c.Reply, count)
}

func (s *slowlog) resetTotals(*engine.Exclusive) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.totals = slowTotals{}
}

func (s *slowlog) writeInfo(_ *engine.Exclusive, info *engine.Info) {
	millis := func(d time.Duration) string { return fmt.Sprintf("%.2f", d.Seconds()*1000) }
	s.mu.Lock()
	defer s.mu.Unlock()
	info.Add("slowlog_commands_count", s.totals.count)
	info.Add("slowlog_commands_time_ms_max", millis(s.totals.longest))
	info.Add("slowlog_commands_time_ms_sum", millis(s.totals.sum))
}
