// Package socketless runs the real engine in this process, with clients that are
// function calls. With no kernel and no load generator to share the cores with, it
// shows what a request costs the engine, and how that changes with the shards.
package socketless

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/bench/load"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
)

// replyTimeout is how long a run waits for the replies that are owed at its end.
const replyTimeout = 30 * time.Second

// A Server is an engine with a thread for each shard, and clients on each of those.
// It serves one Fill or Run at a time, and none after one has failed.
type Server struct {
	engine    *engine.Engine
	generator *load.Generator
	loops     []*loop
	closed    chan struct{}
}

// Start gives each shard so many clients, which send the generator's load.
func Start(g *load.Generator, shards, clients int) (*Server, error) {
	s := &Server{engine: engine.New(), generator: g, closed: make(chan struct{})}
	commands.Register(s.engine)
	if err := s.engine.Prepare(); err != nil {
		return nil, err
	}
	// As in the server, whatever is not a loop needs a processor of its own.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), shards+1))
	var options []engine.ShardOptions
	for i := range shards {
		l := &loop{load: g.RunBatches(i, shards), wake: make(chan struct{}, 1), jobs: make(chan job, 1)}
		s.loops = append(s.loops, l)
		options = append(options, engine.ShardOptions{Pinned: true, Signal: l.signal})
	}
	connected := make(chan error, shards)
	for i, core := range s.engine.Start(options) {
		l := s.loops[i]
		l.core = core
		go func() {
			runtime.LockOSThread()
			connected <- l.connect(clients)
			l.run(s.closed)
		}()
	}
	var err error
	for range shards {
		err = errors.Join(err, <-connected)
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Close ends the threads. The keys' memory goes only with the process.
func (s *Server) Close() {
	close(s.closed)
	s.engine.Stop()
}

// Fill writes every key of the load once, and returns the number of operations.
func (s *Server) Fill(ctx context.Context) (int64, error) {
	done := make(chan outcome, 1)
	s.loops[0].jobs <- job{next: s.generator.FillBatches(), clients: 1, stop: new(atomic.Bool), done: done}
	return collect(ctx, done, 1)
}

// Run sends the load for the duration, waits for every reply, and returns the number
// of operations. An error reply, or one too many or too few, is an error.
func (s *Server) Run(ctx context.Context, duration time.Duration) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, duration+replyTimeout)
	defer cancel()
	var stop atomic.Bool
	defer stop.Store(true)
	defer time.AfterFunc(duration, func() { stop.Store(true) }).Stop()
	done := make(chan outcome, len(s.loops))
	for _, l := range s.loops {
		l.jobs <- job{next: l.load, clients: len(l.clients), stop: &stop, done: done}
	}
	return collect(ctx, done, len(s.loops))
}

func collect(ctx context.Context, done <-chan outcome, loops int) (operations int64, _ error) {
	for range loops {
		select {
		case o := <-done:
			if o.err != nil {
				return 0, o.err
			}
			operations += o.operations
		case <-ctx.Done():
			return 0, errors.Join(errors.New("some requests got no reply"), ctx.Err())
		}
	}
	return operations, nil
}
