package engine

import (
	"time"

	"github.com/darterdb/darter/engine/executor"
)

const tickInterval = 100 * time.Millisecond

// Hooks are the times at which a layer has work of its own. Any may be nil.
type Hooks struct {
	// Prepare does what may fail between loading the settings and Start, such as reading the ACL file.
	Prepare func() error
	// Start is called once the shards exist, and before any client is served.
	Start func()
	// Tick is called ten times a second, from one goroutine.
	Tick func()
	// ChoreDue reports whether the shard that the call holds has background work. Each shard
	// asks ten times a second, and after StartChores. Chore then does about 100 µs of it, on the shard's own loop.
	ChoreDue func(c *Call) bool
	Chore    func(c *Call)
	// ResetStats zeroes the layer's statistics.
	ResetStats func(c *Exclusive)
	// ConfigSet is called within CONFIG SET, for a change that has to be in force before its reply.
	ConfigSet func(c *Exclusive)
	// FlushAll is called after the command FLUSHALL. Unlike an observer, it costs other commands nothing.
	FlushAll func(c *Exclusive)
	// RoleSet is called after SetRole and SetLoading, and RoutingSet after SetRouting.
	RoleSet, RoutingSet func(c *Exclusive)
}

// Hook adds a layer's hooks, before Start.
func (e *Engine) Hook(hooks Hooks) {
	e.hooks = append(e.hooks, hooks)
	if hooks.Chore != nil {
		e.executor.AddChore(executor.Chore{
			Due:   func(c *executor.Call) bool { return hooks.ChoreDue(widen(c)) },
			Slice: func(c *executor.Call) { hooks.Chore(widen(c)) },
		})
	}
}

// StartChores has a shard look for background work now. Any goroutine may call it.
func (e *Engine) StartChores(shard int) { e.executor.StartChores(shard) }

// Prepare runs the hooks of that name. If it has not been called, Start calls it and panics on an error.
func (e *Engine) Prepare() error {
	for ; e.prepared < len(e.hooks); e.prepared++ {
		if prepare := e.hooks[e.prepared].Prepare; prepare != nil {
			if err := prepare(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *Engine) startHooks() {
	for _, hooks := range e.hooks {
		if hooks.Start != nil {
			hooks.Start()
		}
	}
	go e.tick()
}

func (e *Engine) tick() {
	ticker := time.NewTicker(tickInterval)
	defer ticker.Stop()
	for {
		select {
		case <-e.executor.Stopped():
			return
		case <-ticker.C:
		}
		e.Sessions.Tick()
		e.Admission.CheckMemory()
		e.executor.LookForChores()
		for _, hooks := range e.hooks {
			if hooks.Tick != nil {
				hooks.Tick()
			}
		}
	}
}
