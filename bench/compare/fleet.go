package main

import (
	"context"
	"slices"
)

// A fleet is the servers that one row starts beside its stage's.
type fleet struct {
	*stage
	started []*server
}

func withFleet(measure func(context.Context, *fleet, row) (map[string]figure, error)) measurement {
	return func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		f := &fleet{stage: st}
		defer f.stop()
		return measure(ctx, f, r)
	}
}

// rivals returns the stage's darter and Redis. How other servers replicate is not known.
func (f *fleet) rivals() []*server { return f.servers[:2] }

func (f *fleet) sampleRivals(sample func(*server) (float64, error)) (map[string]figure, error) {
	samples, err := interleaveSlow(f.rivals(), f.rounds, sample)
	return byServer(samples, newFigure), err
}

func (f *fleet) start(ctx context.Context, name string, flags ...string) (*server, error) {
	return f.startSharded(ctx, name, f.setup.shards, flags...)
}

func (f *fleet) startSharded(ctx context.Context, name string, shards int, flags ...string) (*server, error) {
	p := f.programs[slices.IndexFunc(f.programs, func(p program) bool { return p.name == name })]
	p.args = slices.Concat(p.args, flags)
	s, err := start(ctx, p, shards, f.serverCores)
	if err == nil {
		f.started = append(f.started, s)
	}
	return s, err
}

func (f *fleet) stop() {
	for _, s := range f.started {
		s.stop()
	}
	f.started = nil
}
