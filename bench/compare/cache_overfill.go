package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const (
	overfillLimit = 100 << 20
	overfillTimes = 10
	keyBytes      = 16
	// residentInterval is how often resident memory is read while it may be changing.
	residentInterval = 20 * time.Millisecond
)

// overfill is what one server did while ten times its limit was written to it.
type overfill struct {
	idle, peak int64 // resident bytes
	phases     []turn
}

// overfillRows writes ten times the limit, an equal share with each phase's load.
func overfillRows(name, what string, phases []load.Config) []row {
	at := limited(name, overfillLimit, "allkeys-lru")
	title := fmt.Sprintf("writing %d× a %d MB limit, %s", overfillTimes, overfillLimit>>20, what)
	run := once(func(ctx context.Context, bed *testbed, _ row) (map[string]*overfill, error) {
		return bed.overfill(ctx, phases)
	})
	byPhase := func(value func(turn) float64) measurement {
		return figuresOf(run, func(o *overfill) report.Figure { return loadFigure(o.phases, value) })
	}
	return []row{
		{name: name + "-memory", title: title + ", peak resident memory above idle", setup: at, goal: 115, metric: metric{
			unit: "% of limit", isAbsolute: true,
			measure: figuresOf(run, func(o *overfill) report.Figure { return report.Single(100 * float64(o.peak-o.idle) / overfillLimit) }),
		}},
		{name: name, title: title + ", SET at pipeline 16", setup: at, goal: 2.5,
			metric: metric{unit: throughput.unit, isRate: true, measure: byPhase(turn.rate)}},
		{name: name + "-p99", title: title + ", SET at pipeline 16", setup: at, goal: 1,
			metric: metric{unit: p99.unit, measure: byPhase(turn.p99)}},
	}
}

func (bed *testbed) overfill(ctx context.Context, phases []load.Config) (map[string]*overfill, error) {
	idle, err := bed.residentBytes()
	if err != nil {
		return nil, err
	}
	results := map[string]*overfill{}
	for i, s := range bed.servers {
		results[s.name] = &overfill{idle: idle[i]}
	}
	generators := map[load.Config]*load.Generator{}
	for _, c := range phases {
		if generators[c] == nil {
			shrunk := c
			shrunk.PoolBytes = 4 * overfillLimit / bed.shrink // a key has long been evicted when it comes round again
			generators[c], err = load.New(shrunk)
			if err != nil {
				return nil, err
			}
		}
		writes := overfillTimes * overfillLimit / bed.shrink / len(phases) / (keyBytes + generators[c].MeanValueBytes())
		if err := bed.overfillPhase(ctx, generators[c], int64(writes), results); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// overfillPhase gives the servers turns until each has taken that many writes.
func (bed *testbed) overfillPhase(ctx context.Context, g *load.Generator, writes int64, results map[string]*overfill) error {
	turns, written := map[string][]turn{}, map[string]int64{}
	for left := slices.Clone(bed.servers); len(left) > 0; {
		for _, s := range left {
			stop := watchResident(s, &results[s.name].peak)
			t, err := s.metered(g, func() (load.Result, error) { return g.Run(ctx, s.target, bed.turn) })
			stop()
			if err != nil {
				return s.blame(err)
			}
			turns[s.name] = append(turns[s.name], t)
			written[s.name] += t.Operations
		}
		left = slices.DeleteFunc(left, func(s *server) bool { return written[s.name] >= writes })
	}
	for name, o := range results {
		o.phases = append(o.phases, joined(turns[name]))
	}
	return nil
}

// joined merges several turns into one, with the median of their p99s.
func joined(turns []turn) (all turn) {
	for _, t := range turns {
		all.Operations += t.Operations
		all.Seconds += t.Seconds
	}
	for _, t := range turns {
		share := float64(t.Operations) / float64(all.Operations)
		all.serverCPUNanos += share * t.serverCPUNanos
		all.clientCPUNanos += share * t.clientCPUNanos
	}
	all.OpsPerSecond, all.Latency.P99 = float64(all.Operations)/all.Seconds, report.Median(each(turns, turn.p99))
	return all
}

// watchResident raises peak to the server's resident memory, until stop is called.
func watchResident(s *server, peak *int64) (stop func()) {
	done := make(chan struct{})
	go func() {
		for {
			size, _ := process.ResidentBytes(s.pid()) // the load reports a server that has died
			*peak = max(*peak, size)
			select {
			case done <- struct{}{}:
				return
			case <-time.After(residentInterval):
			}
		}
	}()
	return func() { <-done }
}
