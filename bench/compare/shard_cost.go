package main

import (
	"context"
	"fmt"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// shardCostRows is the CPU time that more shards add to a request, on the same two cores.
func shardCostRows() []row {
	costRow := func(shards int, goal float64) row {
		return row{
			name: fmt.Sprint(shards), title: fmt.Sprintf("GET/SET, pipeline 16, CPU for each request, %d shards sharing two cores with the client", shards),
			setup: setup{shards: 1, sharedCores: true}, drive: drive{load: pipelined(load.Default(), 16)}, goal: goal,
			metric: metric{unit: "× 1 shard", isAbsolute: true, measure: shardCost(shards)},
		}
	}
	return []row{costRow(2, 1.15), costRow(8, 1.5)}
}

func shardCost(shards int) measurement {
	return withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
		g, err := load.New(r.drive.load)
		if err != nil {
			return nil, err
		}
		for _, n := range []int{1, shards} {
			s, err := f.startSharded(ctx, report.DarterName, n)
			if err != nil {
				return nil, err
			}
			s.name = withShards(n)
			if _, err := g.Fill(ctx, s.target); err != nil {
				return nil, s.blame(err)
			}
		}
		costs, err := interleave(f.started, 1+f.rounds, func(s *server) (float64, error) {
			t, err := s.metered(g, func() (load.Result, error) { return g.Run(ctx, s.target, f.turn) })
			return t.serverCPUNanos, err
		})
		if err != nil {
			return nil, err
		}
		// The first round warms up.
		return ownRatio(costs[withShards(shards)][1:], costs[withShards(1)][1:], r.metric.isRate, "ns"), nil
	})
}

// ownRatio is the figure of a row that compares darter with itself, round by round.
func ownRatio(over, under []float64, moreIsBetter bool, unit string) map[string]report.Figure {
	middle := report.MedianPair(over, under, moreIsBetter)
	f := report.Figure{Median: middle.Ratio()}
	for i := range over {
		f.Rounds = append(f.Rounds, over[i]/under[i])
	}
	f.Note = fmt.Sprintf("at %s against %s %s", report.Number(middle.Darter), report.Number(middle.Other), unit)
	return map[string]report.Figure{report.DarterName: f}
}
