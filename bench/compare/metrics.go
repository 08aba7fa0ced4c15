package main

import (
	"context"
	"slices"
	"strings"
)

// A metric is a way to get one figure from each server of a stage.
type metric struct {
	unit string
	// isRate marks operations a second: more is better, and coming near the
	// floor also meets the goal. For every other metric, less is better.
	isRate bool
	// isAbsolute marks a goal for darter's figure, and not for its ratio to Redis's.
	isAbsolute bool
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
	Note   string    `json:"note,omitempty"`
	// These are present in the rows that run a load, the last three as medians.
	CPUNanos       []float64 `json:"server_cpu_ns_per_op,omitempty"`
	ClientCPUNanos float64   `json:"client_cpu_ns_per_op,omitempty"`
	ClientBusy     float64   `json:"client_busy,omitempty"` // in cores
	P99Micros      float64   `json:"p99_us,omitempty"`
}

var (
	throughput = metric{unit: "ops/s", isRate: true, measure: underLoad(turn.rate)}
	p99        = metric{unit: "p99 µs", measure: underLoad(turn.p99)}
	p999       = metric{unit: "p99.9 µs", measure: underLoad(func(t turn) float64 { return t.Latency.P999 })}

	worstPause  = metric{unit: "µs", measure: whileFilling(func(s *server, _ setup) float64 { return s.fill.Latency.Max })}
	bytesPerKey = metric{unit: "bytes/key", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys)
	})}
	bytesPerMember = metric{unit: "bytes/member", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys*at.data.Members)
	})}
)

// underLoad takes a value from each turn of the row's load.
func underLoad(value func(turn) float64) measurement {
	return func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		turns, err := st.runLoad(ctx, r.drive)
		return byServer(turns, func(rounds []turn) figure {
			f := loadFigure(rounds, value)
			var notes []string
			if r.drive.pace != fullSpeed {
				notes = append(notes, "at "+number(median(each(rounds, turn.rate)))+" ops/s")
			}
			if st.setup.evictionsPerSecond > 0 {
				notes = append(notes, "evicting "+number(median(each(rounds, func(t turn) float64 { return t.evictedPerSecond })))+" keys/s")
			}
			f.Note = strings.Join(notes, ", ")
			return f
		}), err
	}
}

func loadFigure(rounds []turn, value func(turn) float64) figure {
	f := newFigure(each(rounds, value))
	f.P99Micros = median(each(rounds, turn.p99))
	f.CPUNanos = each(rounds, turn.serverCPU)
	f.ClientCPUNanos = median(each(rounds, func(t turn) float64 { return t.clientCPUNanos }))
	f.ClientBusy = median(each(rounds, func(t turn) float64 { return t.clientCPUNanos * t.OpsPerSecond / 1e9 }))
	return f
}

// rateFigure leaves out the first turn, which warms up.
func rateFigure(turns []turn) figure { return loadFigure(turns[1:], turn.rate) }

// whileFilling takes a value from the one fill that each server had.
func whileFilling(value func(*server, setup) float64) measurement {
	return func(_ context.Context, st *stage, _ row) (map[string]figure, error) {
		figures := map[string]figure{}
		for _, s := range st.servers {
			figures[s.name] = single(value(s, st.setup))
		}
		return figures, nil
	}
}

// once shares what is measured on a stage among the rows that ask for it.
func once[T any](measure func(context.Context, *stage, row) (T, error)) func(context.Context, *stage, row) (T, error) {
	var measuredOn *stage
	var result T
	return func(ctx context.Context, st *stage, r row) (_ T, err error) {
		if measuredOn != st {
			result, err = measure(ctx, st, r)
			if err == nil {
				measuredOn = st
			}
		}
		return result, err
	}
}

// figuresOf makes a measurement of an experiment and a way to read one server's results.
func figuresOf[T any](experiment func(context.Context, *stage, row) (map[string]T, error), read func(T) figure) measurement {
	return func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		results, err := experiment(ctx, st, r)
		if err != nil {
			return nil, err
		}
		return byServer(results, read), nil
	}
}

func byServer[T any](results map[string]T, read func(T) figure) map[string]figure {
	figures := map[string]figure{}
	for name, result := range results {
		figures[name] = read(result)
	}
	return figures
}

func newFigure(rounds []float64) figure { return figure{Median: median(rounds), Rounds: rounds} }

func single(value float64) figure { return newFigure([]float64{value}) }

func each[T any](samples []T, value func(T) float64) []float64 {
	values := make([]float64, len(samples))
	for i, sample := range samples {
		values[i] = value(sample)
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
