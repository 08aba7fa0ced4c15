// Package monitor gives the server's health and its Prometheus metrics. Both come
// from a sample of INFO's sources, so they cost nothing until somebody asks.
package monitor

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/executor"
)

// sampleTimeout is how long a request waits for the shards before it takes an old sample.
const sampleTimeout = time.Second

// sections are those of INFO that a sample has.
var sections = []string{"Clients", "Memory", "Persistence", "Stats", "Replication", "Keyspace", "Shards", "Cluster"}

// Monitor samples an engine.
type Monitor struct {
	engine *engine.Engine
	probes Probes

	mu      sync.Mutex
	latest  *sample
	pending chan struct{} // closed when the sample that is on its way has been taken
}

type sample struct {
	at    time.Time
	info  func() Fields // parses on first use, after the shards have been let go
	stats executor.Stats
}

// New returns the monitor of an engine.
func New(e *engine.Engine) *Monitor {
	return &Monitor{engine: e, latest: &sample{at: time.Now(), info: func() Fields { return nil }}}
}

// Start takes a first sample to fall back on. The engine must have started.
func (m *Monitor) Start() { m.request() }

// sample returns one that is no older than maxAge, or else the latest and false.
func (m *Monitor) sample(ctx context.Context, maxAge time.Duration) (_ *sample, fresh bool) {
	if s := m.last(); time.Since(s.at) < maxAge {
		return s, true
	}
	select {
	case <-m.request():
		fresh = true
	case <-time.After(sampleTimeout):
	case <-ctx.Done():
	}
	return m.last(), fresh
}

func (m *Monitor) last() *sample {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.latest
}

// request keeps at most one barrier waiting, however long a script holds the shards.
func (m *Monitor) request() <-chan struct{} {
	m.mu.Lock()
	taken, first := m.pending, m.pending == nil
	if first {
		taken = make(chan struct{})
		m.pending = taken
	}
	m.mu.Unlock()
	if first {
		m.engine.OnAllShards(m.take, func() { close(taken) })
	}
	return taken
}

func (m *Monitor) take(c *engine.Exclusive) {
	m.mu.Lock()
	m.pending = nil
	m.mu.Unlock()
	var info engine.Info
	for _, source := range m.engine.InfoSources() {
		if slices.Contains(sections, source.Section) {
			source.Write(c, &info)
		}
	}
	s := &sample{at: time.Now(), stats: c.Stats(), info: sync.OnceValue(func() Fields { return ParseInfo(info.Text) })}
	m.mu.Lock()
	m.latest = s
	m.mu.Unlock()
}
