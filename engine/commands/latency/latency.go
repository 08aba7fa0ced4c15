// Package latency has the LATENCY command: the history of the slowest moments, and
// each command's histogram.
package latency

import (
	"math"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

// Register adds the command and its setting.
func Register(e *engine.Engine) {
	m := &monitor{events: map[string]*series{}}
	m.threshold = e.Config.Int(config.Spec{Name: "latency-monitor-threshold", Default: "0",
		Help: "Record commands that take this many milliseconds, for the LATENCY command. 0 means none."}, 0, math.MaxInt64)
	watcher := &command.SlowWatch{Record: m.record}
	apply := func() {
		if millis := m.threshold.Get(); millis > 0 {
			watcher.Set(e.Keyspace, time.Duration(min(millis, math.MaxInt32))*time.Millisecond)
		} else {
			watcher.Set(e.Keyspace, -1)
		}
	}
	e.Hook(engine.Hooks{Start: apply})
	m.threshold.OnCommit(apply)

	const flags = command.Admin | command.NoScript | command.Loading | command.Stale
	e.Commands.Register(command.Family{Name: "server"}, &command.Row{Name: "latency", Arity: -2, Summary: "Reports how long commands take.",
		Subcommands: []*command.Row{
			{Name: "latest", Arity: 2, Flags: flags, Run: m.latest,
				Tips:    command.Nondeterministic | command.ToAllNodes | command.JoinSpecial,
				Summary: "Returns each event with the time and milliseconds of its last spike, and its worst."},
			{Name: "history", Arity: 3, Flags: flags, Run: m.history,
				Tips:   command.Nondeterministic | command.ToAllNodes | command.JoinSpecial,
				Syntax: "event", Summary: "Returns the times and milliseconds of an event's last 160 spikes."},
			{Name: "graph", Arity: 3, Flags: flags, Run: m.graph,
				Tips:   command.Nondeterministic | command.ToAllNodes | command.JoinSpecial,
				Syntax: "event", Summary: "Draws an event's spikes as text."},
			{Name: "doctor", Arity: 2, Flags: flags, Run: m.doctor,
				Tips:    command.Nondeterministic | command.ToAllNodes | command.JoinSpecial,
				Summary: "Sums the spikes up, with advice."},
			{Name: "reset", Arity: -2, Flags: flags, Run: m.reset,
				Tips:   command.ToAllNodes | command.JoinSum,
				Syntax: "[event [event ...]]", Summary: "Forgets some events, or all."},
			{Name: "histogram", Arity: -2, Flags: flags, Class: command.AllShards, Run: engine.Handle(histograms),
				Tips:   command.Nondeterministic | command.ToAllNodes | command.JoinSpecial,
				Syntax: "[command [command ...]]", Summary: "Returns how many calls of some commands, or of all, stayed within each doubling of microseconds."},
		}})
}
