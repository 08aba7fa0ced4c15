package main

import (
	"context"
	"slices"
)

// A metric is a way to get one figure from each server of a stage.
type metric struct {
	unit string
	// isRate marks operations a second: more is better, and coming near the
	// floor also meets the goal. For every other metric, less is better.
	isRate bool
	// isOwnRatio marks a figure that compares a server with itself, so that the goal
	// is for darter's figure and not for its ratio to Redis's.
	isOwnRatio bool
	// isDifference marks a goal for darter's figure less Redis's.
	isDifference bool
	measure      measurement
}

// A measurement returns the figures by the servers' names.
type measurement = func(context.Context, *stage, row) (map[string]figure, error)

// A figure is what one server scored in one row.
type figure struct {
	Median float64   `json:"median"`
	Rounds []float64 `json:"rounds"`
	// These are medians too, and present in the rows that run a load.
	P99Micros      float64 `json:"p99_us,omitempty"`
	CPUNanos       float64 `json:"server_cpu_ns_per_op,omitempty"`
	ClientCPUNanos float64 `json:"client_cpu_ns_per_op,omitempty"`
}

var (
	throughput = metric{unit: "ops/s", isRate: true, measure: underLoad(func(t turn) float64 { return t.OpsPerSecond })}
	p99        = metric{unit: "p99 µs", measure: underLoad(turn.p99)}

	worstPause  = metric{unit: "µs", measure: whileFilling(func(s *server, _ setup) float64 { return s.fill.Latency.Max })}
	bytesPerKey = metric{unit: "bytes/key", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys)
	})}
	bytesPerMember = metric{unit: "bytes/member", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys*at.data.Members)
	})}
)

// underLoad takes a value from each turn of the row's load.
func underLoad(value func(turn) float64) func(context.Context, *stage, row) (map[string]figure, error) {
	return func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		turns, err := st.runLoad(ctx, r.load)
		figures := map[string]figure{}
		for name, rounds := range turns {
			figures[name] = loadFigure(rounds, value)
		}
		return figures, err
	}
}

func loadFigure(rounds []turn, value func(turn) float64) figure {
	f := newFigure(each(rounds, value))
	f.P99Micros = median(each(rounds, turn.p99))
	f.CPUNanos = median(each(rounds, func(t turn) float64 { return t.serverCPUNanos }))
	f.ClientCPUNanos = median(each(rounds, func(t turn) float64 { return t.clientCPUNanos }))
	return f
}

// whileFilling takes a value from the one fill that each server had.
func whileFilling(value func(*server, setup) float64) func(context.Context, *stage, row) (map[string]figure, error) {
	return func(_ context.Context, st *stage, _ row) (map[string]figure, error) {
		figures := map[string]figure{}
		for _, s := range st.servers {
			figures[s.name] = newFigure([]float64{value(s, st.setup)})
		}
		return figures, nil
	}
}

func newFigure(rounds []float64) figure { return figure{Median: median(rounds), Rounds: rounds} }

func each(turns []turn, value func(turn) float64) []float64 {
	values := make([]float64, len(turns))
	for i, t := range turns {
		values[i] = value(t)
	}
	return values
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
