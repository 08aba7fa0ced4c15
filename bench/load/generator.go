package load

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// Generator runs one load, any number of times and against any servers, but
// one run at a time.
type Generator struct {
	// OnProgress, if set, is called a few times a second during Fill and Run.
	OnProgress func(Progress)
	// OnStart and OnEnd, if set, are called around the timed part of a run, while its
	// connections are open.
	OnStart, OnEnd func()
	// Rate, unless 0, is the operations a second of an open loop.
	Rate float64
	// Spin keeps an open loop from sleeping. It then takes whole cores, but no timer
	// makes it late; otherwise a batch may leave a millisecond after it is due.
	Spin bool
	// Beside, if set, is a second load, which needs a Rate. It is sent from the same
	// threads, so that the two never wait for each other's core, and is not measured.
	Beside *Generator

	config      Config
	workload    workload
	value       []byte
	read, write template
	pool        *pool               // rendered by the first Run
	sources     map[string][]source // by the server's address, then by thread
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
	g := &Generator{config: c, workload: w, sources: map[string][]source{}}
	random := rand.New(rand.NewPCG(c.Seed, 2))
	g.value = make([]byte, c.ValueBytes)
	for i := range g.value {
		g.value[i] = byte('a' + random.IntN(26))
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
	r := &run{main: traffic{sources: []source{next}, connections: 1}}
	return r.execute(ctx, target, forever, g.reporter(func(p Progress) float64 { return float64(p.Operations) / float64(total) }))
}

// Run sends the load for the duration, then waits for what is in flight. Any
// error reply ends it with an error.
func (g *Generator) Run(ctx context.Context, target Target, duration time.Duration) (Result, error) {
	if duration <= 0 {
		return Result{}, fmt.Errorf("the duration must be positive, not %v", duration)
	}
	r, err := g.newRun(ctx, target)
	if err != nil {
		return Result{}, err
	}
	return r.execute(ctx, target, duration, g.reporter(func(p Progress) float64 { return p.Elapsed.Seconds() / duration.Seconds() }))
}

// RunDuring is Run for as long as a function takes. The function's context ends if the load fails.
func (g *Generator) RunDuring(ctx context.Context, target Target, during func(context.Context) error) (Result, error) {
	r, err := g.newRun(ctx, target)
	if err != nil {
		return Result{}, err
	}
	r.during = during
	return r.execute(ctx, target, forever, func(Progress) {})
}

// RunCount is Run, in a closed loop, for a number of operations rounded up to whole batches.
func (g *Generator) RunCount(ctx context.Context, target Target, operations int) (Result, error) {
	if g.Rate > 0 || g.Beside != nil {
		return Result{}, errors.New("a load with a rate runs for a time, not for a count")
	}
	r, err := g.newRun(ctx, target)
	if err != nil {
		return Result{}, err
	}
	threads := r.main.sources
	r.main.sources = nil
	for _, next := range threads {
		r.main.sources = append(r.main.sources, next.first(operations/len(threads)))
	}
	return r.execute(ctx, target, forever, func(Progress) {})
}

func (g *Generator) newRun(ctx context.Context, target Target) (_ *run, err error) {
	r := &run{channel: g.workload.channel, spin: g.Spin, onStart: g.OnStart, onEnd: g.OnEnd}
	if r.channel != "" {
		r.subscribers = g.config.Subscribers
	}
	r.main, err = g.trafficFor(ctx, target)
	if err != nil || g.Beside == nil {
		return r, err
	}
	if g.Beside.Rate <= 0 {
		return nil, errors.New("a load beside another needs a rate")
	}
	r.beside, err = g.Beside.trafficFor(ctx, target)
	return r, err
}

// trafficFor goes on from where the server's last run stopped. So all servers get the same
// requests in the same order, and none gets one again before the pool is used up.
func (g *Generator) trafficFor(ctx context.Context, target Target) (traffic, error) {
	if script := g.workload.script; script != "" {
		if _, err := target.Do(ctx, "SCRIPT", "LOAD", script); err != nil {
			return traffic{}, err
		}
	}
	if g.pool == nil {
		g.pool = g.renderPool()
	}
	sources, threads := g.sources[target.Address], g.config.Threads
	for len(sources) < threads {
		sources = append(sources, g.pool.cycle(len(sources)*len(g.pool.batches)/threads))
	}
	g.sources[target.Address] = sources
	return traffic{sources, g.config.Connections, g.Rate}, nil
}

func (g *Generator) reporter(fraction func(Progress) float64) func(Progress) {
	return func(p Progress) {
		if g.OnProgress != nil {
			p.Fraction = min(fraction(p), 1)
			g.OnProgress(p)
		}
	}
}
