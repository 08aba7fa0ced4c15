package load

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"
)

const progressInterval = 250 * time.Millisecond

// Generator runs one load, any number of times and against any servers, but
// one run at a time.
type Generator struct {
	// OnProgress, if set, is called a few times a second during Fill and Run.
	OnProgress func(Progress)
	// MaxOpsPerSecond, unless 0, slows Run down. Its latencies then include the pauses.
	MaxOpsPerSecond float64

	config      Config
	workload    workload
	value       []byte
	read, write template
	pool        *pool      // rendered by the first Run
	starts      *rand.Rand // where in the pool each thread of each run begins
}

// Progress is the state of a run that is under way.
type Progress struct {
	Fraction   float64 // from 0 to 1
	Operations int64
	Elapsed    time.Duration
}

// New checks the configuration and returns its generator.
func New(c Config) (*Generator, error) {
	if err := c.validate(); err != nil {
		return nil, err
	}
	w, err := findWorkload(c.Workload)
	if err != nil {
		return nil, err
	}
	g := &Generator{config: c, workload: w, starts: rand.New(rand.NewPCG(c.Seed, 2))}
	g.value = make([]byte, c.ValueBytes)
	for i := range g.value {
		g.value[i] = byte('a' + g.starts.IntN(26))
	}
	g.read, g.write = g.compile(w.read.request), g.compile(w.write.request)
	if size := c.Pipeline * max(len(g.read.wire), len(g.write.wire)); size > maxBatchBytes {
		return nil, fmt.Errorf("a batch could take %d bytes, over the limit of %d: lower the pipeline or the value size",
			size, maxBatchBytes)
	}
	return g, nil
}

// Fill writes every key of the load once, in small batches on one connection,
// so that the result's longest latency is the server's worst pause.
func (g *Generator) Fill(ctx context.Context, target Target) (Result, error) {
	if g.workload.fill == "" {
		return Result{}, nil
	}
	next, total := g.fillSource()
	r := &run{sources: []source{next}, connections: 1, duration: forever}
	return r.execute(ctx, target, g.reporter(func(p Progress) float64 { return float64(p.Operations) / float64(total) }))
}

// Run sends the load for the duration, then waits for what is in flight. Any
// error reply ends it with an error.
func (g *Generator) Run(ctx context.Context, target Target, duration time.Duration) (Result, error) {
	if duration <= 0 {
		return Result{}, fmt.Errorf("the duration must be positive, not %v", duration)
	}
	if script := g.workload.script; script != "" {
		if _, err := target.Do(ctx, "SCRIPT", "LOAD", script); err != nil {
			return Result{}, err
		}
	}
	if g.pool == nil {
		g.pool = g.renderPool()
	}
	r := &run{connections: g.config.Connections, duration: duration, channel: g.workload.channel}
	if r.channel != "" {
		r.subscribers = g.config.Subscribers
	}
	for range g.config.Threads {
		next := g.pool.cycle(g.starts.IntN(len(g.pool.batches)))
		if g.MaxOpsPerSecond > 0 {
			next = next.limited(g.MaxOpsPerSecond / float64(g.config.Threads))
		}
		r.sources = append(r.sources, next)
	}
	return r.execute(ctx, target, g.reporter(func(p Progress) float64 { return p.Elapsed.Seconds() / duration.Seconds() }))
}

func (g *Generator) reporter(fraction func(Progress) float64) func(Progress) {
	return func(p Progress) {
		if g.OnProgress != nil {
			p.Fraction = min(fraction(p), 1)
			g.OnProgress(p)
		}
	}
}

const forever = time.Duration(1<<63 - 1)

// A run is what the threads of one Fill or Run share.
type run struct {
	sources     []source // one for each thread
	connections int
	subscribers int
	channel     string
	duration    time.Duration

	start   time.Time
	workers []*worker
	sending atomic.Int64 // workers that have a batch in flight
	aborted atomic.Bool
}

func (r *run) execute(ctx context.Context, target Target, report func(Progress)) (Result, error) {
	defer func() {
		for _, w := range r.workers {
			w.close()
		}
	}()
	if err := r.connect(ctx, target); err != nil {
		return Result{}, err
	}

	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	defer context.AfterFunc(ctx, func() { r.aborted.Store(true) })()

	r.sending.Store(int64(len(r.workers)))
	r.start = time.Now()
	var threads sync.WaitGroup
	for _, w := range r.workers {
		threads.Go(func() {
			if err := w.loop(); err != nil {
				fail(err)
			}
		})
	}
	finished := make(chan struct{})
	go func() { threads.Wait(); close(finished) }()

	ticker := time.NewTicker(progressInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			report(Progress{Operations: r.operations(), Elapsed: time.Since(r.start)})
		case <-finished:
			return r.result(), context.Cause(ctx)
		}
	}
}

func (r *run) connect(ctx context.Context, target Target) error {
	for _, next := range r.sources {
		w, err := newWorker(r, next)
		if err != nil {
			return err
		}
		r.workers = append(r.workers, w)
	}
	for i := range r.connections + r.subscribers {
		var greeting []string
		subscriber := i >= r.connections
		if subscriber {
			greeting = []string{"SUBSCRIBE", r.channel}
		}
		c, err := target.open(ctx, greeting)
		if err != nil {
			return err
		}
		if err := r.workers[i%len(r.workers)].adopt(c, subscriber); err != nil {
			return err
		}
	}
	return nil
}

func (r *run) operations() (n int64) {
	for _, w := range r.workers {
		n += w.operations.Load()
	}
	return n
}
