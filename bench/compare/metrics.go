package main

import (
	"context"
	"strings"

	"github.com/darterdb/darter/bench/compare/report"
)

// A metric is a way to get one figure from each server of a testbed.
type metric struct {
	unit string
	// isRate marks a rate or a speed-up, where more is better. For every other metric, less is better.
	isRate bool
	// isAbsolute marks a goal for darter's figure, and not for its ratio to the better peer's.
	isAbsolute bool
	// isDifference marks a goal for darter's figure less the better peer's.
	isDifference bool
	measure      measurement
}

// A measurement returns the figures by the servers' names.
type measurement = func(context.Context, *testbed, row) (map[string]report.Figure, error)

var (
	throughput = metric{unit: "ops/s", isRate: true, measure: underLoad(turn.rate)}
	p99        = metric{unit: "p99 µs", measure: underLoad(turn.p99)}
	p999       = metric{unit: "p99.9 µs", measure: underLoad(func(t turn) float64 { return t.Latency.P999 })}

	bytesPerKey = metric{unit: "bytes/key", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys)
	})}
	bytesPerMember = metric{unit: "bytes/member", measure: whileFilling(func(s *server, at setup) float64 {
		return float64(s.dataBytes) / float64(at.data.Keys*at.data.Members)
	})}
)

// underLoad takes a value from each turn of the row's load.
func underLoad(value func(turn) float64) measurement {
	return func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
		turns, err := bed.runLoad(ctx, r.drive)
		return byServer(turns, func(rounds []turn) report.Figure {
			f := loadFigure(rounds, value)
			var notes []string
			if r.drive.pace != fullSpeed {
				notes = append(notes, "at "+report.Number(report.Median(each(rounds, turn.rate)))+" ops/s")
			}
			if bed.setup.evictionsPerSecond > 0 {
				notes = append(notes, "evicting "+report.Number(report.Median(each(rounds, func(t turn) float64 { return t.evictedPerSecond })))+" keys/s")
			}
			f.Note = strings.Join(notes, ", ")
			return f
		}), err
	}
}

func loadFigure(rounds []turn, value func(turn) float64) report.Figure {
	f := report.NewFigure(each(rounds, value))
	f.P99Micros = report.Median(each(rounds, turn.p99))
	f.CPUNanos = each(rounds, turn.serverCPU)
	f.ClientCPUNanos = report.Median(each(rounds, func(t turn) float64 { return t.clientCPUNanos }))
	f.ClientBusy = report.Median(each(rounds, func(t turn) float64 { return t.clientCPUNanos * t.OpsPerSecond / 1e9 }))
	return f
}

// rateFigure leaves out the first turn, which warms up.
func rateFigure(turns []turn) report.Figure { return loadFigure(turns[1:], turn.rate) }

// whileFilling takes a value from the one fill that each server had.
func whileFilling(value func(*server, setup) float64) measurement {
	return func(_ context.Context, bed *testbed, _ row) (map[string]report.Figure, error) {
		figures := map[string]report.Figure{}
		for _, s := range bed.servers {
			figures[s.name] = report.Single(value(s, bed.setup))
		}
		return figures, nil
	}
}

// once shares what is measured on a testbed among the rows that ask for it.
func once[T any](measure func(context.Context, *testbed, row) (T, error)) func(context.Context, *testbed, row) (T, error) {
	var measuredOn *testbed
	var result T
	return func(ctx context.Context, bed *testbed, r row) (_ T, err error) {
		if measuredOn != bed {
			result, err = measure(ctx, bed, r)
			if err == nil {
				measuredOn = bed
			}
		}
		return result, err
	}
}

// figuresOf makes a measurement of an experiment and a way to read one server's results.
func figuresOf[T any](experiment func(context.Context, *testbed, row) (map[string]T, error), read func(T) report.Figure) measurement {
	return func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
		results, err := experiment(ctx, bed, r)
		if err != nil {
			return nil, err
		}
		return byServer(results, read), nil
	}
}

func byServer[T any](results map[string]T, read func(T) report.Figure) map[string]report.Figure {
	figures := map[string]report.Figure{}
	for name, result := range results {
		figures[name] = read(result)
	}
	return figures
}

func each[T any](samples []T, value func(T) float64) []float64 {
	values := make([]float64, len(samples))
	for i, sample := range samples {
		values[i] = value(sample)
	}
	return values
}
