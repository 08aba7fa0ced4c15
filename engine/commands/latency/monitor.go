package latency

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

// The events: a command that is not Fast was slow, or one that is.
const (
	commandEvent     = "command"
	fastCommandEvent = "fast-command"
)

const maxSpikes = 160

// spike is the worst that an event did within one second.
type spike struct{ unixSeconds, millis int64 }

type series struct {
	spikes []spike // oldest first, and never empty
	worst  int64   // even if it has left spikes
}

type monitor struct {
	threshold *config.Int

	mu     sync.Mutex
	events map[string]*series
}

func (m *monitor) record(c *command.Call, took time.Duration) {
	event := commandEvent
	if c.Command.Flags&command.Fast != 0 {
		event = fastCommandEvent
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.events[event] == nil {
		m.events[event] = new(series)
	}
	m.events[event].add(spike{time.Now().Unix(), took.Milliseconds()})
}

func (s *series) add(next spike) {
	s.worst = max(s.worst, next.millis)
	if n := len(s.spikes); n > 0 && s.spikes[n-1].unixSeconds == next.unixSeconds {
		s.spikes[n-1].millis = max(s.spikes[n-1].millis, next.millis)
	} else {
		s.spikes = append(s.spikes[max(n+1-maxSpikes, 0):], next)
	}
}

// names needs m.mu.
func (m *monitor) names() []string { return slices.Sorted(maps.Keys(m.events)) }

func (m *monitor) latest(c *command.Call) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	c.Reply.Array(len(m.events))
	for _, name := range m.names() {
		s := m.events[name]
		last := s.spikes[len(s.spikes)-1]
		c.Reply.Array(4)
		c.Reply.String(name)
		c.Reply.Int(last.unixSeconds)
		c.Reply.Int(last.millis)
		c.Reply.Int(s.worst)
	}
	return nil
}

func (m *monitor) history(c *command.Call) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.events[string(c.Args[2])]
	if s == nil {
		return c.Reply.Array(0)
	}
	c.Reply.Array(len(s.spikes))
	for _, spike := range s.spikes {
		c.Reply.Array(2)
		c.Reply.Int(spike.unixSeconds)
		c.Reply.Int(spike.millis)
	}
	return nil
}

func (m *monitor) reset(c *command.Call) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	before := len(m.events)
	if len(c.Args) == 2 {
		clear(m.events)
	}
	for _, name := range c.Args[2:] {
		delete(m.events, string(name))
	}
	return c.Reply.Count(before - len(m.events))
}
