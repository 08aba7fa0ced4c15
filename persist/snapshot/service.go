package snapshot

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/shardset"
)

// Summary describes a snapshot that was written or loaded.
type Summary = rdb.Summary

// Service writes and loads the snapshots of one engine. Its methods block, so they
// must not be called from a loop or a call.
type Service struct {
	engine *engine.Engine
	// running is full from a cut until its stream has ended or is all in the spill file, and every
	// shard has finished its walk, which an abandoned snapshot has to do as well.
	running chan struct{}
	// current is the queue of the running snapshot, if it has made its cut.
	current    atomic.Pointer[queue]
	spillLimit *config.Int
	spilled    atomic.Int64
	// savers holds those that are at work. Each belongs to the holder of its shard.
	savers [shardset.Max]*saver
}

// New returns the service of an engine that has not started.
func New(e *engine.Engine) *Service {
	s := &Service{engine: e, running: make(chan struct{}, 1)}
	s.spillLimit = e.Config.Bytes(config.Spec{Name: "snapshot-spill-limit", Default: "64gb",
		Help: "The most that snapshots may keep in a temporary file in dir, when keys change faster than they are read out."}, 0, math.MaxInt64)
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

// Spilled returns the size of the spill files.
func (s *Service) Spilled() int64 { return s.spilled.Load() }

func (s *Service) newQueue(failAt int64) *queue {
	file := &spillFile{limit: s.spillLimit.Get(), total: &s.spilled}
	q := newQueue(s.engine, failAt, file, func() {
		s.current.Store(nil)
		<-s.running
	})
	s.current.Store(q)
	return q
}

// awaitTurn waits for the running snapshot. One for a file hurries any whose reader is elsewhere.
func (s *Service) awaitTurn(ctx context.Context, isForFile bool) error {
	const patience = 100 * time.Millisecond
	ticker := time.NewTicker(patience)
	defer ticker.Stop()
	for {
		select {
		case s.running <- struct{}{}:
			return nil
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ticker.C:
			if q := s.current.Load(); isForFile && q != nil && q.failAt != 0 {
				q.hurry()
			}
		}
	}
}
