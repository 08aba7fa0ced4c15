package main

import (
	"context"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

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
