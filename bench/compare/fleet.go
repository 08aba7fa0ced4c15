package main

import (
	"context"
	"slices"

	"github.com/darterdb/darter/bench/compare/report"
)

// A fleet is the servers that one row starts beside its testbed's.
type fleet struct {
	*testbed
	started []*server
}

func withFleet(measure func(context.Context, *fleet, row) (map[string]report.Figure, error)) measurement {
	return func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
		f := &fleet{testbed: bed}
		defer f.stop()
		return measure(ctx, f, r)
	}
}

// rivals returns the testbed's darter and peers. How other servers replicate is not known.
func (f *fleet) rivals() []*server {
	return slices.DeleteFunc(slices.Clone(f.servers), func(s *server) bool { return s.name != report.DarterName && !report.IsPeer(s.name) })
}

func (f *fleet) sampleRivals(sample func(*server) (float64, error)) (map[string]report.Figure, error) {
	samples, err := interleaveSlow(f.rivals(), f.rounds, sample)
	return byServer(samples, report.NewFigure), err
}

func (f *fleet) start(ctx context.Context, name string, flags ...string) (*server, error) {
	return f.startSharded(ctx, name, f.setup.shards, flags...)
}

func (f *fleet) startSharded(ctx context.Context, name string, shards int, flags ...string) (*server, error) {
	p := named(f.kinds, name)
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
