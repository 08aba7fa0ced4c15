package snapshot

import (
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/shardset"
)

// Summary describes a snapshot that was written or loaded.
type Summary = rdb.Summary

// Service writes and loads the snapshots of one engine. Its methods block, so they
// must not be called from a loop or a call.
type Service struct {
	engine *engine.Engine
	// running is full from a cut until its stream has ended and every shard has finished
	// its walk, which an abandoned snapshot has to do as well.
	running chan struct{}
	// savers holds those that are at work. Each belongs to the holder of its shard.
	savers [shardset.Max]*saver
}

// New returns the service of an engine that has not started.
func New(e *engine.Engine) *Service {
	s := &Service{engine: e, running: make(chan struct{}, 1)}
	e.Hook(engine.Hooks{
		ChoreDue: func(c *engine.Call) bool {
			saver := s.savers[c.Host()]
			return saver != nil && saver.queue.hasRoom() && saver.pace.ready()
		},
		Chore: func(c *engine.Call) {
			saver, started := s.savers[c.Host()], time.Now()
			if saver.slice() {
				s.savers[c.Host()] = nil
			} else {
				saver.pace.worked(c, started)
			}
		},
	})
	return s
}
