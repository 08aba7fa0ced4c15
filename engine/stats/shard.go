package stats

import (
	"strings"
	"time"

	"github.com/darterdb/darter/resp"
)

const (
	// TimedEvery is how many calls of a fast command there are to each that is
	// timed. Reading the clock twice costs as much as a GET.
	TimedEvery = 64
	// Scripts can invent error codes, so their number and length are bounded.
	maxErrorCodes, maxErrorCodeBytes = 128, 32
)

// Counters are the totals of what commands have done.
type Counters struct {
	Hits, Misses int64
	Expired      int64
	// ExpiredElements counts fields and members, and ActivelyExpiredElements those of them that no command came across.
	ExpiredElements, ActivelyExpiredElements int64
	// Changes counts changes to keys. Reset leaves it, since saves go by it.
	Changes int64
	Errors  int64
}

// Command is the totals of one command.
type Command struct {
	Calls, Rejected, Failed int64
	// Timed is how many calls were timed, and TimedTotal what they took.
	Timed      int64
	TimedTotal time.Duration
	// Latency is nil until a call has been timed.
	Latency *Histogram
}

// Used reports whether the command was ever called or refused.
func (c *Command) Used() bool { return c.Calls > 0 || c.Rejected > 0 || c.Failed > 0 }

// Total estimates the time of all calls from those that were timed.
func (c *Command) Total() time.Duration {
	return time.Duration(float64(c.TimedTotal) * float64(c.Calls) / float64(max(c.Timed, 1)))
}

// AddTime records how long one call took.
func (c *Command) AddTime(took time.Duration) {
	if c.Latency == nil {
		c.Latency = new(Histogram)
	}
	c.Timed++
	c.TimedTotal += took
	c.Latency[bucketOf(took)]++
}

func (c *Command) add(other *Command) {
	c.Calls += other.Calls
	c.Rejected += other.Rejected
	c.Failed += other.Failed
	c.Timed += other.Timed
	c.TimedTotal += other.TimedTotal
	if other.Latency == nil {
		return
	}
	if c.Latency == nil {
		c.Latency = new(Histogram)
	}
	for i, n := range other.Latency {
		c.Latency[i] += n
	}
}

// Shard is the statistics of one shard, or the sum of several.
type Shard struct {
	Counters
	// Commands is indexed by a command's id.
	Commands []Command
	// ErrorCodes counts error replies by their first word.
	ErrorCodes map[string]int64
}

// NewShard returns empty statistics for so many commands.
func NewShard(commands int) Shard {
	return Shard{Commands: make([]Command, commands), ErrorCodes: map[string]int64{}}
}

// CountError counts an error reply.
func (s *Shard) CountError(err error) {
	s.Errors++
	code, _, _ := strings.Cut(resp.ErrorText(err), " ")
	if _, known := s.ErrorCodes[code]; known || len(s.ErrorCodes) < maxErrorCodes && len(code) <= maxErrorCodeBytes {
		s.ErrorCodes[strings.Clone(code)]++
	}
}

// Add adds another shard's statistics to these.
func (s *Shard) Add(other *Shard) {
	s.Hits += other.Hits
	s.Misses += other.Misses
	s.Expired += other.Expired
	s.ExpiredElements += other.ExpiredElements
	s.ActivelyExpiredElements += other.ActivelyExpiredElements
	s.Changes += other.Changes
	s.Errors += other.Errors
	for code, n := range other.ErrorCodes {
		s.ErrorCodes[code] += n
	}
	for id := range other.Commands {
		s.Commands[id].add(&other.Commands[id])
	}
}

// Calls returns how many commands have run.
func (s *Shard) Calls() (calls int64) {
	for id := range s.Commands {
		calls += s.Commands[id].Calls
	}
	return calls
}

// Reset zeroes all but Changes.
func (s *Shard) Reset() {
	s.Counters = Counters{Changes: s.Changes}
	clear(s.Commands)
	clear(s.ErrorCodes)
}
