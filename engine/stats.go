package engine

import (
	"strings"
	"time"

	"github.com/darterdb/darter/resp"
)

const (
	// timedEvery is how many calls of a Fast command there are to each that is
	// timed: reading the clock twice costs as much as a GET.
	timedEvery = 64
	// maxErrorCodes bounds the error statistics, since scripts can invent codes.
	maxErrorCodes = 128
)

// Counters are the totals of what commands have done.
type Counters struct {
	Hits, Misses int64
	Expired      int64
	Changes      int64 // changes to keys; ResetStats leaves it
	Errors       int64
}

// CommandStats are the totals of one command.
type CommandStats struct {
	Calls, Rejected, Failed int64
	// Timed is how many calls were timed, and TimedTotal what they took.
	Timed      int64
	TimedTotal time.Duration
	// Latency is nil until a call has been timed.
	Latency *Histogram
}

// Total estimates the time of all calls from those that were timed.
func (s *CommandStats) Total() time.Duration {
	return time.Duration(float64(s.TimedTotal) * float64(s.Calls) / float64(max(s.Timed, 1)))
}

func (s *CommandStats) addTime(took time.Duration) {
	if s.Latency == nil {
		s.Latency = new(Histogram)
	}
	s.Timed++
	s.TimedTotal += took
	s.Latency[bucketOf(took)]++
}

func (s *CommandStats) add(other *CommandStats) {
	s.Calls += other.Calls
	s.Rejected += other.Rejected
	s.Failed += other.Failed
	s.Timed += other.Timed
	s.TimedTotal += other.TimedTotal
	if other.Latency == nil {
		return
	}
	if s.Latency == nil {
		s.Latency = new(Histogram)
	}
	for i, n := range other.Latency {
		s.Latency[i] += n
	}
}

// workerStats belongs to whoever holds the worker's token.
type workerStats struct {
	Counters
	commands []CommandStats
	errors   map[string]int64
}

func (s *workerStats) countError(err error) {
	s.Errors++
	code, _, _ := strings.Cut(resp.ErrorText(err), " ")
	if _, known := s.errors[code]; known || len(s.errors) < maxErrorCodes && len(code) <= 32 {
		s.errors[strings.Clone(code)]++
	}
}

// Stats are the totals of the shards that a call holds.
type Stats struct {
	Counters
	// Commands has the commands that were ever called or refused.
	Commands map[*Command]*CommandStats
	// ErrorCodes counts error replies by their first word.
	ErrorCodes map[string]int64
}

// eachStats visits the statistics of the held shards. Those of commands that ran
// outside the order count as shard 0's.
func (c *Call) eachStats(visit func(*workerStats)) {
	for i := range c.held.all {
		visit(&c.Engine.workers[i].stats)
	}
	if c.held.has(0) {
		c.Engine.outsideMu.Lock()
		defer c.Engine.outsideMu.Unlock()
		visit(&c.Engine.outside.stats)
	}
}

// Stats adds up the statistics of the shards that the call holds. The running
// command is not yet among them.
func (c *Call) Stats() Stats {
	sum := Stats{Commands: map[*Command]*CommandStats{}, ErrorCodes: map[string]int64{}}
	c.eachStats(func(s *workerStats) {
		sum.Hits += s.Hits
		sum.Misses += s.Misses
		sum.Expired += s.Expired
		sum.Changes += s.Changes
		sum.Errors += s.Errors
		for code, n := range s.errors {
			sum.ErrorCodes[code] += n
		}
		for id, stats := range s.commands {
			cmd := c.Engine.commands.all[id]
			if s == &c.host.stats && cmd == c.Command {
				stats.Calls--
			}
			if stats.Calls > 0 || stats.Rejected > 0 || stats.Failed > 0 {
				if sum.Commands[cmd] == nil {
					sum.Commands[cmd] = new(CommandStats)
				}
				sum.Commands[cmd].add(&stats)
			}
		}
	})
	return sum
}

// Changes is Stats().Changes without the cost of the rest.
func (c *Call) Changes() (sum int64) {
	c.eachStats(func(s *workerStats) { sum += s.Changes })
	return sum
}

// AdjustChanges corrects the count of changes since the last save, which otherwise
// rises by one for each key that the command changes.
func (c *Call) AdjustChanges(by int) { c.host.stats.Changes += int64(by) }

// ShardCalls returns how many commands one of the held shards has run. A command
// for several shards counts for one of them.
func (c *Call) ShardCalls(shard int) (calls int64) {
	commands := c.Engine.workers[shard].stats.commands
	for i := range commands {
		calls += commands[i].Calls
	}
	return calls
}

// ResetStats zeroes the statistics, except for the running command. The call must
// hold all shards.
func (c *Call) ResetStats() {
	c.eachStats(func(s *workerStats) {
		s.Counters = Counters{Changes: s.Changes}
		clear(s.commands)
		clear(s.errors)
	})
	if c.Command != nil {
		c.host.stats.commands[c.Command.id].Calls = 1
	}
	c.Engine.resetTraffic()
	for _, reset := range c.Engine.onResetStats {
		reset(c)
	}
}

// OnResetStats has a layer's own statistics zeroed by ResetStats. Call it before Start.
func (e *Engine) OnResetStats(reset func(c *Call)) { e.onResetStats = append(e.onResetStats, reset) }

// KeysUsed returns a number that changes when a command reads or writes a key of the call's host.
func (c *Call) KeysUsed() int64 {
	return c.host.stats.Hits + c.host.stats.Misses + c.host.stats.Changes
}
