package memory

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
)

// service is the package's state for one engine.
type service struct {
	budget
	settings settings
	heap     heap
	peak     atomic.Int64

	// observer is on while there is a limit.
	observer command.Observer

	closingClients atomic.Bool
	closedClients  atomic.Int64
}

// Register adds the memory settings, the MEMORY command and INFO's fields.
func Register(e *engine.Engine) {
	m := &service{settings: declareSettings(e.Config)}
	m.engine, e.Services.Memory = e, m.use
	m.settings.onChange(m.apply)
	m.observer = command.Observer{Visited: engine.Handle(m.visited), Buffered: m.buffered}
	e.Hook(engine.Hooks{
		Start: func() {
			m.startup, m.shards = startupBytes(), make([]account, e.Shards())
			m.apply()
		},
		Tick: m.tick, ChoreDue: m.due, Chore: m.evictSlice, ResetStats: m.resetStats,
	})
	e.AddInfo("Memory", m.writeMemory)
	e.AddInfo("Stats", m.writeStats)
	e.AddInfo("Stats", writeCollector)
	m.registerCommand()
}

// apply puts the settings in force.
func (m *service) apply() {
	r, counting := m.settings.rules(m.startup), m.settings.counting()
	m.rules.Store(r)
	m.engine.Overhead.SetLimit(r.limit)
	headroom.SetMaxmemory(r.limit)
	m.engine.Sessions.LimitWaiting(r.maxWaiting)
	if r.limit > 0 || r.clientLimit > 0 {
		m.engine.Keyspace.Observe(&m.observer, true)
	} else {
		m.engine.Keyspace.Observe(&m.observer, false)
		m.settle()
	}
	m.engine.OnEachShard(func(c *engine.Call) {
		for _, s := range c.Shards() {
			s.SetCounting(counting)
		}
	}, nil)
	m.limitClients()
}

func (m *service) buffered() {
	m.limitClients()
	m.settle()
}

func (m *service) tick() {
	r := m.rules.Load()
	_, tables := m.countOverhead()
	m.raisePeak(m.total())
	slack := m.heap.pace(m.garbage.objects.Load(), m.engine.Sessions.Memory().Held, tables, r.limit)
	m.heapSlack.Store(min(slack, r.limit/maxSlackDivisor))
}

func (m *service) raisePeak(used int64) (peak int64) {
	for {
		peak = m.peak.Load()
		if peak >= used || m.peak.CompareAndSwap(peak, used) {
			return max(peak, used)
		}
	}
}

func (m *service) resetStats(*engine.Exclusive) {
	m.peak.Store(0)
	m.closedClients.Store(0)
	for i := range m.shards {
		m.shards[i].evicted = [len(policies)]int64{}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.overFor = 0
}
