package main

import (
	"context"
	"fmt"
	"slices"
	"time"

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
	idle, peak  int64     // resident bytes
	rates, p99s []float64 // by phase
}

// overfillRows writes ten times the limit, an equal share with each phase's load.
func overfillRows(name, what string, phases []load.Config) []row {
	at := limited(name, overfillLimit, "allkeys-lru")
	title := fmt.Sprintf("writing %d times a limit of %d MB, %s", overfillTimes, overfillLimit>>20, what)
	run := once(func(ctx context.Context, st *stage) (map[string]*overfill, error) { return st.overfill(ctx, phases) })
	from := func(rounds func(*overfill) []float64) func(context.Context, *stage, row) (map[string]figure, error) {
		return func(ctx context.Context, st *stage, _ row) (map[string]figure, error) {
			results, err := run(ctx, st)
			figures := map[string]figure{}
			for name, o := range results {
				f := newFigure(rounds(o))
				f.P99Micros = median(o.p99s)
				figures[name] = f
			}
			return figures, err
		}
	}
	return []row{
		{name: name + "-memory", title: title + ", peak resident memory above idle", setup: at, goal: 115, metric: metric{
			unit: "% of limit", isOwnRatio: true,
			measure: from(func(o *overfill) []float64 { return []float64{100 * float64(o.peak-o.idle) / overfillLimit} }),
		}},
		{name: name, title: title + ", SET at pipeline 16", setup: at, load: phases[0], goal: 2.5,
			metric: metric{unit: throughput.unit, isRate: true, measure: from(func(o *overfill) []float64 { return o.rates })}},
		{name: name + "-p99", title: title + ", SET at pipeline 16", setup: at, load: phases[0], goal: 1,
			metric: metric{unit: p99.unit, measure: from(func(o *overfill) []float64 { return o.p99s })}},
	}
}

func (st *stage) overfill(ctx context.Context, phases []load.Config) (map[string]*overfill, error) {
	idle, err := st.residentBytes()
	if err != nil {
		return nil, err
	}
	results := map[string]*overfill{}
	for i, s := range st.servers {
		results[s.name] = &overfill{idle: idle[i]}
	}
	generators := map[load.Config]*load.Generator{}
	for _, c := range phases {
		if generators[c] == nil {
			if generators[c], err = load.New(c); err != nil {
				return nil, err
			}
		}
		writes := overfillTimes * overfillLimit / len(phases) / (keyBytes + generators[c].MeanValueBytes())
		if err := st.overfillPhase(ctx, generators[c], int64(writes), results); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// overfillPhase gives the servers turns until each has taken that many writes.
func (st *stage) overfillPhase(ctx context.Context, g *load.Generator, writes int64, results map[string]*overfill) error {
	turns, written := map[string][]turn{}, map[string]int64{}
	for left := slices.Clone(st.servers); len(left) > 0; {
		for _, s := range left {
			stop := watchResident(s, &results[s.name].peak)
			result, err := g.Run(ctx, s.target, st.turn)
			if stop(); err != nil {
				return s.blame(err)
			}
			turns[s.name] = append(turns[s.name], turn{Result: result})
			written[s.name] += result.Operations
		}
		left = slices.DeleteFunc(left, func(s *server) bool { return written[s.name] >= writes })
	}
	for name, o := range results {
		var seconds float64
		for _, t := range turns[name] {
			seconds += t.Seconds
		}
		o.rates, o.p99s = append(o.rates, float64(written[name])/seconds), append(o.p99s, median(each(turns[name], turn.p99)))
	}
	return nil
}

// watchResident raises peak to the server's resident memory, until stop is called.
func watchResident(s *server, peak *int64) (stop func()) {
	done := make(chan struct{})
	go func() {
		for {
			size, _ := residentBytes(s.pid()) // the load reports a server that has died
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
