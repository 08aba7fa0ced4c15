package main

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// settleTime lets a server give back scratch memory before its resident size is read.
const settleTime = 300 * time.Millisecond

// sharedCoreCount is how many cores a row uses, however many the machine has.
const sharedCoreCount = 2

// A testbed is the running, filled servers of one setup.
type testbed struct {
	*session
	setup       setup
	kinds       []program // those that take part
	serverCores []int
	servers     []*server
	measured    map[drive]map[string][]turn
	newKeys     *load.Generator // see evictor
}

// chooseCores picks the last two cores, since the first takes the most interrupts.
func chooseCores(cores []int, shared bool) (server, client []int) {
	cores = cores[max(len(cores)-sharedCoreCount, 0):]
	if shared || len(cores) < 2 {
		return cores, cores
	}
	return cores[1:], cores[:1]
}

func (s *session) openTestbed(ctx context.Context, at setup) (*testbed, error) {
	serverCores, clientCores := chooseCores(s.cores, at.sharedCores)
	if err := process.PinSelf(clientCores); err != nil {
		return nil, err
	}
	bed := &testbed{session: s, setup: at, serverCores: serverCores, measured: map[drive]map[string][]turn{}}
	if err := bed.startAndFill(ctx); err != nil {
		bed.close()
		return nil, err
	}
	return bed, nil
}

func (bed *testbed) startAndFill(ctx context.Context) error {
	bed.kinds = withThreadedPeers(bed.programs, min(bed.setup.shards, sharedCoreCount))
	for _, p := range bed.kinds {
		if p.isBare && !bed.isPlain() {
			continue
		}
		p.args = slices.Concat(p.args, strings.Fields(bed.setup.flags))
		if p.name == report.DarterName && bed.setup.ioBackend != "" {
			if !p.hasIOBackend {
				return fmt.Errorf("a darter that has io-backend is %w", report.ErrUnavailable)
			}
			p.args = append(p.args, "--io-backend", bed.setup.ioBackend)
		}
		p.exposure = bed.setup.exposure
		s, err := start(ctx, p, bed.setup.shards, bed.serverCores)
		if err != nil {
			return err
		}
		bed.servers = append(bed.servers, s)
	}
	if bed.startsEmpty() {
		return nil
	}
	generator, err := load.New(bed.setup.data)
	if err != nil {
		return err
	}
	debug.FreeOSMemory() // or freeing the last load's requests could pass for a server's pause
	idle, err := bed.residentBytes()
	if err != nil {
		return err
	}
	for _, s := range bed.servers {
		_, err = generator.Fill(ctx, s.target)
		if err == nil && !s.isBare {
			err = s.finishRehashing(ctx, bed.setup.data.Keys)
		}
		if err != nil {
			return s.blame(err)
		}
	}
	full, err := bed.residentBytes()
	for i, size := range full {
		bed.servers[i].dataBytes = size - idle[i]
	}
	return err
}

// finishRehashing spares a peer a table that is still moving when it is weighed and timed.
// Each lookup moves a bucket, and a fill leaves fewer than one for every three keys.
func (s *server) finishRehashing(ctx context.Context, keys int) error {
	const lookups = 100
	exists := append([]string{"EXISTS"}, slices.Repeat([]string{load.Key(0)}, lookups)...)
	return s.sendEach(ctx, keys/3/lookups, func(int) []string { return exists })
}

// isPlain reports whether the setup is the usual strings on one core, which a bare server can hold.
func (bed *testbed) isPlain() bool {
	plain := filled(shrunk(load.Default(), bed.shrink))
	plain.ioBackend = bed.setup.ioBackend
	return bed.setup == plain
}

func (bed *testbed) startsEmpty() bool { return bed.setup.data == load.Config{} }

func (bed *testbed) residentBytes() ([]int64, error) {
	time.Sleep(settleTime)
	var sizes []int64
	for _, s := range bed.servers {
		size, err := process.ResidentBytes(s.pid())
		if err != nil {
			return nil, s.blame(err)
		}
		sizes = append(sizes, size)
	}
	return sizes, nil
}

func (bed *testbed) close() {
	for _, s := range bed.servers {
		s.stop()
	}
	bed.servers = nil
}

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
