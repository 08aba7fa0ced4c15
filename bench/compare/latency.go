package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// After this many evictions a server's tables have stopped changing size.
const warmEvictions = 100_000

// A pace is how fast a load is sent. All but fullSpeed are open loops, whose
// latencies run from when each request was due.
type pace int

const (
	fullSpeed pace = iota
	sameRate       // half of what the slowest server can take
	halfLoad       // half of what each server can take
)

func latencyRows() (rows []row) {
	million := load.Default()
	for _, depth := range []int{1, 16} {
		r := row{
			name: fmt.Sprintf("p%d-p99", depth), title: fmt.Sprintf("GET/SET at a fixed rate, one core each, pipeline %d", depth),
			setup: filled(million), drive: drive{load: pipelined(million, depth), pace: sameRate, stretch: 2}, metric: p99, goal: 1,
		}
		rows = append(rows, r)
		r.name, r.metric = r.name+"9", p999
		rows = append(rows, r)
	}
	// Only the keys that cause the evictions have an expiry, so that no measured read misses.
	evicting := limited("evicting", 64<<20, "volatile-lru")
	evicting.data, evicting.evictionsPerSecond = withKeys(100_000), 50_000
	return slices.Concat(rows, budgetRows("", "", filled(million)), budgetRows("-evicting", ", evicting 50,000 keys a second", evicting))
}

// budgetRows is p99 beside what users plan for.
func budgetRows(suffix, condition string, at setup) []row {
	reads, writes := at.data, at.data
	reads.WritePercent, writes.WritePercent = 0, 100
	hundred := func(workload string) load.Config {
		c := collection(workload, 2000, 1)
		c.ValueBytes = 16
		return c
	}
	budget := func(name, command string, c load.Config, micros float64) row {
		r := row{
			name: name + suffix, title: command + " at half of each server's full load" + condition, setup: at, metric: p99, goal: micros,
			drive: drive{load: c, pace: halfLoad, ownKeys: c.Workload != at.data.Workload},
		}
		r.metric.isAbsolute = true
		return r
	}
	return []row{
		budget("get", "GET", reads, 1000),
		budget("set", "SET", writes, 2000),
		budget("hgetall", "HGETALL of 100 fields", hundred("hgetall"), 3000),
		budget("lrange", "LRANGE of 100 items", hundred("lrange"), 3000),
	}
}

// ratesAt finds each server's rate at a pace, from one turn at full speed.
func (bed *testbed) ratesAt(ctx context.Context, p pace, g *load.Generator, servers []*server) (map[string]float64, error) {
	if p == fullSpeed {
		return nil, nil
	}
	turns, err := interleave(servers, 1, func(s *server) (turn, error) { return bed.takeTurn(ctx, g, s, bed.turn) })
	if err != nil {
		return nil, err
	}
	rates := map[string]float64{}
	for name, full := range turns {
		rates[name] = full[0].OpsPerSecond / 2
	}
	if p == sameRate {
		slowest := slices.Min(slices.Collect(maps.Values(rates)))
		for name := range rates {
			rates[name] = slowest
		}
	}
	return rates, nil
}

// evictor returns a load of new keys at the setup's rate, and first takes every server to its limit with it.
func (bed *testbed) evictor(ctx context.Context) (*load.Generator, error) {
	if bed.newKeys != nil {
		return bed.newKeys, nil
	}
	c := pipelined(withKeys(1_000_000_000), 16)
	c.Workload, c.Connections, c.PoolBytes = "expiring", 8, 192<<20
	g, err := load.New(c)
	if err != nil {
		return nil, err
	}
	_, err = interleave(bed.servers, 1, func(s *server) (evicted int64, err error) {
		for tries := 0; evicted < warmEvictions && err == nil; tries++ {
			if tries == 100 {
				return 0, errors.New("it evicts next to nothing")
			}
			if _, err = g.RunCount(ctx, s.target, 50_000); err == nil {
				evicted, err = s.info(ctx, "stats", "evicted_keys")
			}
		}
		return evicted, err
	})
	g.Rate, bed.newKeys = float64(bed.setup.evictionsPerSecond), g
	return g, err
}

func (s *server) countingEvictions(ctx context.Context, take func() (turn, error)) (turn, error) {
	before, err := s.info(ctx, "stats", "evicted_keys")
	if err != nil {
		return turn{}, err
	}
	t, err := take()
	if err != nil {
		return turn{}, err
	}
	after, err := s.info(ctx, "stats", "evicted_keys")
	t.evictedPerSecond = float64(after-before) / t.Seconds
	return t, err
}

func pauseRow(data load.Config) row {
	return row{
		name: "10m", title: "10M keys, worst pause while filling", setup: setup{shards: 1}, drive: drive{load: data}, goal: 1,
		metric: metric{unit: "µs", measure: withFleet(worstPause)},
	}
}

// worstPause fills a new server in each round, since noise could decide a single fill.
func worstPause(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	g, err := load.New(r.drive.load)
	if err != nil {
		return nil, err
	}
	pauses, err := interleave(f.servers, min(f.rounds, maxSlowRounds), func(kind *server) (float64, error) {
		defer f.stop()
		s, err := f.start(ctx, kind.name)
		if err != nil {
			return 0, err
		}
		fill, err := g.Fill(ctx, s.target)
		return fill.Latency.Max, err
	})
	return byServer(pauses, report.NewFigure), err
}
