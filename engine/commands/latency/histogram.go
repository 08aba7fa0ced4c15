package latency

import (
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/stats"
	"github.com/darterdb/darter/resp"
)

func histograms(c *engine.Call) error {
	chosen := map[*command.Row]bool{}
	for _, name := range c.Args[2:] {
		if cmd := c.Engine.Commands.Offered(string(name)); cmd != nil {
			chosen[cmd] = true
			for _, sub := range cmd.Subcommands {
				chosen[sub] = true
			}
		}
	}
	stats := c.Stats().Commands
	commands := slices.DeleteFunc(slices.Clone(c.Engine.Commands.Rows()), func(cmd *command.Row) bool {
		return len(c.Args) > 2 && !chosen[cmd] || stats[cmd] == nil || stats[cmd].Latency == nil
	})
	c.Reply.Map(len(commands))
	for _, cmd := range commands {
		c.Reply.String(cmd.Name)
		writeHistogram(c.Reply, stats[cmd])
	}
	return nil
}

// writeHistogram uses Redis's bounds, which double from 1,024 ns. Only a sample of a
// quick command's calls is timed, so the counts are scaled up to all of them.
func writeHistogram(out *resp.Writer, s *stats.Command) {
	type step struct {
		bound time.Duration
		calls int64
	}
	var steps []step
	bound, timed := 1024*time.Nanosecond, int64(0)
	for bucket, n := range s.Latency {
		if n == 0 {
			continue
		}
		for s.Latency.UpperBound(bucket) > bound {
			bound *= 2
		}
		if len(steps) == 0 || steps[len(steps)-1].bound != bound {
			steps = append(steps, step{bound: bound})
		}
		timed += n
		steps[len(steps)-1].calls = int64(math.Round(float64(timed) / float64(s.Timed) * float64(s.Calls)))
	}
	out.Map(2)
	out.String("calls")
	out.Int(s.Calls)
	out.String("histogram_usec")
	out.Map(len(steps))
	for _, step := range steps {
		out.Int(step.bound.Microseconds())
		out.Int(step.calls)
	}
}
