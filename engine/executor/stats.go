package executor

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/stats"
)

// Stats are the totals of the shards that a call holds.
type Stats struct {
	stats.Counters
	// Commands has the commands that were ever called or refused.
	Commands map[*command.Row]*stats.Command
	// ErrorCodes counts error replies by their first word.
	ErrorCodes map[string]int64
}

// eachStats visits the statistics of the held shards. Those of commands that ran
// outside the order count as shard 0's.
func (c *Call) eachStats(visit func(*stats.Shard)) {
	x := c.v.executor
	for i := range c.v.Held.All {
		visit(&x.workers[i].Stats)
	}
	if c.Holds(0) {
		x.outsideMu.Lock()
		defer x.outsideMu.Unlock()
		visit(&x.outside.Stats)
	}
}

// runsCommand reports whether the call is that of a command in the table, and not a task's.
func (c *Call) runsCommand() bool {
	return c.Command != nil && c.v.Keyspace.Table.Rows()[c.Command.ID()] == c.Command
}

// Stats adds up the statistics of the shards that the call holds. The running
// command is not yet among them.
func (c *Call) Stats() Stats {
	rows := c.v.Keyspace.Table.Rows()
	sum := stats.NewShard(len(rows))
	c.eachStats(sum.Add)
	if c.runsCommand() && c.v.Host.Shard != nil {
		sum.Commands[c.Command.ID()].Calls--
	}
	totals := Stats{Counters: sum.Counters, Commands: map[*command.Row]*stats.Command{}, ErrorCodes: sum.ErrorCodes}
	for id := range sum.Commands {
		if counts := &sum.Commands[id]; counts.Used() {
			totals.Commands[rows[id]] = counts
		}
	}
	return totals
}

// Changes is Stats().Changes without the cost of the rest.
func (c *Call) Changes() (sum int64) {
	c.eachStats(func(s *stats.Shard) { sum += s.Changes })
	return sum
}

// ShardCalls returns how many commands one of the held shards has run. A command
// for several shards counts for one of them.
func (c *Call) ShardCalls(shard int) int64 { return c.v.Keyspace.Parts[shard].Stats.Calls() }

// KeysUsed returns a number that changes when a command reads or writes a key of the call's host.
func (c *Call) KeysUsed() int64 {
	counts := &c.v.Host.Stats
	return counts.Hits + counts.Misses + counts.Changes
}

// ResetShardStats zeroes the shards' statistics, except for the running command.
func (c *Call) ResetShardStats(order.Exclusive) {
	c.eachStats((*stats.Shard).Reset)
	if c.runsCommand() {
		c.v.Host.Stats.Commands[c.Command.ID()].Calls = 1
	}
}
