package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/load"
)

const (
	// A load that builds its data gives every server this many operations for each second
	// of a turn. Given the same time, a faster server would work on other data.
	buildingOpsPerSecond = 1_500_000

	// A figure that takes seconds gets up to maxSlowRounds, but no more once a server has spent slowBudget on it.
	maxSlowRounds = 3
	slowBudget    = 10 * time.Second
)

// A turn is one server's part of a round.
type turn struct {
	load.Result
	serverCPUNanos, clientCPUNanos float64 // for each operation
	evictedPerSecond               float64
}

func (t turn) rate() float64      { return t.OpsPerSecond }
func (t turn) p99() float64       { return t.Latency.P99 }
func (t turn) serverCPU() float64 { return t.serverCPUNanos }

// runLoad returns each server's turns under the drive, the floor's too.
func (bed *testbed) runLoad(ctx context.Context, d drive) (map[string][]turn, error) {
	if turns, ok := bed.measured[d]; ok {
		return turns, nil
	}
	servers := slices.DeleteFunc(slices.Clone(bed.servers), func(s *server) bool { return s.isBare && d.ownKeys })
	g, err := load.New(d.load)
	if err == nil {
		err = bed.prepare(ctx, g, d, servers)
	}
	if err != nil {
		return nil, err
	}
	if _, ok := g.CannedReplies(); ok && bed.setup.exposure != overTLS && g.Beside == nil {
		floor, err := startFloor(ctx, d.load, bed.setup.shards, bed.serverCores)
		if err != nil {
			return nil, err
		}
		defer floor.stop()
		servers = append(servers, floor)
	}

	if _, err := interleave(servers, 1, func(s *server) (turn, error) { return bed.takeTurn(ctx, g, s, bed.turn/4) }); err != nil {
		return nil, err
	}
	debug.FreeOSMemory() // or freeing the last load's requests would fall in some server's turn
	rates, err := bed.ratesAt(ctx, d.pace, g, servers)
	if err != nil {
		return nil, err
	}
	turns, err := interleave(servers, bed.rounds, func(s *server) (turn, error) {
		g.Rate, g.Spin = rates[s.name], d.pace != fullSpeed
		return bed.takeTurn(ctx, g, s, bed.turn*time.Duration(max(d.stretch, 1)))
	})
	if err == nil {
		bed.measured[d] = turns
	}
	return turns, err
}

func (bed *testbed) prepare(ctx context.Context, g *load.Generator, d drive, servers []*server) (err error) {
	for _, s := range servers {
		if d.settings != "" {
			_, err = s.target.Do(ctx, strings.Fields("CONFIG SET "+d.settings)...)
		}
		if d.ownKeys && err == nil {
			_, err = g.Fill(ctx, s.target)
		}
		if err != nil {
			return s.blame(err)
		}
	}
	if bed.setup.evictionsPerSecond > 0 {
		g.Beside, err = bed.evictor(ctx)
	}
	return err
}

// interleave samples every server once a round, with a different one first each time.
func interleave[T any](servers []*server, rounds int, sample func(*server) (T, error)) (map[string][]T, error) {
	samples := map[string][]T{}
	for round := range rounds {
		for i := range servers {
			s := servers[(round+i)%len(servers)]
			value, err := sample(s)
			if err != nil {
				return nil, s.blame(err)
			}
			samples[s.name] = append(samples[s.name], value)
		}
	}
	return samples, nil
}

// interleaveSlow is interleave for samples that take seconds, so servers may get different numbers of them.
func interleaveSlow[T any](servers []*server, rounds int, sample func(*server) (T, error)) (map[string][]T, error) {
	samples, spent := map[string][]T{}, map[string]time.Duration{}
	_, err := interleave(servers, min(rounds, maxSlowRounds), func(s *server) (value T, err error) {
		if started := time.Now(); spent[s.name] < slowBudget {
			value, err = sample(s)
			samples[s.name] = append(samples[s.name], value)
			spent[s.name] += time.Since(started)
		}
		return value, err
	})
	return samples, err
}

func (bed *testbed) takeTurn(ctx context.Context, g *load.Generator, s *server, length time.Duration) (turn, error) {
	run := func() (load.Result, error) { return g.Run(ctx, s.target, length) }
	switch {
	case bed.startsEmpty():
		if err := s.empty(ctx); err != nil {
			return turn{}, err
		}
		run = func() (load.Result, error) {
			return g.RunCount(ctx, s.target, int(buildingOpsPerSecond*length.Seconds()))
		}
	case g.Beside != nil:
		return s.countingEvictions(ctx, func() (turn, error) { return s.metered(g, run) })
	}
	return s.metered(g, run)
}

// metered charges a run of g with the CPU time of its timed part, which leaves connecting out.
func (s *server) metered(g *load.Generator, run func() (load.Result, error)) (turn, error) {
	m := meter{pids: [2]int{s.pid(), os.Getpid()}}
	g.OnStart, g.OnEnd = m.start, m.stop
	defer func() { g.OnStart, g.OnEnd = nil, nil }()
	stopScraping := s.scrape()
	result, err := run()
	return m.turn(result), errors.Join(err, stopScraping(), m.err)
}

// A meter reads the CPU time of a server and of its client.
type meter struct {
	pids  [2]int
	spent [2]time.Duration
	err   error
}

func (m *meter) start() { m.add(-1) }
func (m *meter) stop()  { m.add(1) }

func (m *meter) add(sign time.Duration) {
	for i, pid := range m.pids {
		now, err := process.CPUTime(pid)
		m.spent[i] += sign * now
		if err != nil {
			m.err = fmt.Errorf("reading the CPU time of process %d: %w", pid, err)
		}
	}
}

func (m *meter) turn(r load.Result) turn {
	operations := float64(max(r.Operations, 1))
	return turn{Result: r, serverCPUNanos: float64(m.spent[0]) / operations, clientCPUNanos: float64(m.spent[1]) / operations}
}
