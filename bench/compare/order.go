package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const idleWatch = 2 * time.Second

var (
	shardCounts = []int{2, 8, 32, 64}
	keysOfShard = regexp.MustCompile(`(shard\d+):.*keys=(\d+)`)
)

// An orderCase is a kind of batch. Its keys are under the hash tags of so many shards, or anywhere.
type orderCase struct {
	name, title string
	tags        int
	load        func(data load.Config) load.Config
}

func orderCases() []orderCase {
	pair := func(data load.Config) load.Config { return collection("pair", data.Keys/10+1, 1) }
	return []orderCase{
		// This one stays out of the order, and so shows what more event loops cost by themselves.
		{"local", "MGET of two keys on one shard", 1, pair},
		{"pair", "MGET of two keys on two shards", 2, pair},
		{"p16", "GET/SET over all shards, pipeline 16", 0, func(data load.Config) load.Config { return pipelined(data, 16) }},
	}
}

// orderRows is darter's CPU time for each batch as the shards multiply on the same two cores.
func orderRows() (rows []row) {
	// The results are by case, and then by server.
	run := once(func(ctx context.Context, bed *testbed, _ row) (map[string]map[string][]float64, error) {
		f := &fleet{testbed: bed}
		defer f.stop()
		return f.orderCosts(ctx)
	})
	add := func(name, title, unit string) {
		for _, shards := range shardCounts {
			measure := func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
				costs, err := run(ctx, bed, r)
				darter := report.NewFigure(costs[name][withShards(shards)])
				if shards != shardCounts[0] {
					darter.Note = fmt.Sprintf("%.2f of its cost at %d shards", report.MedianPair(darter.Rounds, costs[name][report.DarterName], false).Ratio(), shardCounts[0])
				}
				figures := map[string]report.Figure{report.DarterName: darter}
				for server, rounds := range costs[name] {
					if report.IsPeer(server) {
						figures[server] = report.NewFigure(rounds)
					}
				}
				return figures, err
			}
			rows = append(rows, row{
				name: fmt.Sprint(name, "-", shards), title: fmt.Sprintf("%s, %d shards on two cores", title, shards),
				setup: sharing(shardCounts[0], withKeys(100_000)), metric: metric{unit: unit, measure: measure}, goal: report.NoGoal,
			})
		}
	}
	for _, c := range orderCases() {
		add(c.name, c.title, "CPU ns/batch")
	}
	add("idle", "no load", "% of a core")
	return rows
}

func withShards(shards int) string {
	if shards == shardCounts[0] {
		return report.DarterName
	}
	return fmt.Sprintf("%s with %d shards", report.DarterName, shards)
}

func (f *fleet) orderCosts(ctx context.Context) (map[string]map[string][]float64, error) {
	servers := f.rivals()
	for _, shards := range shardCounts[1:] {
		s, err := f.startSharded(ctx, report.DarterName, shards)
		if err != nil {
			return nil, err
		}
		s.name = withShards(shards)
		servers = append(servers, s)
	}
	costs := map[string]map[string][]float64{}
	var err error
	for _, c := range orderCases() {
		costs[c.name], err = f.batchCosts(ctx, servers, c)
		if err != nil {
			return nil, err
		}
	}
	costs["idle"], err = idleCosts(ctx, servers)
	return costs, err
}

func (f *fleet) batchCosts(ctx context.Context, servers []*server, c orderCase) (map[string][]float64, error) {
	config := c.load(f.setup.data)
	generators, err := interleave(servers, 1, func(s *server) (g *load.Generator, err error) {
		config.Tags, err = s.tagsOfShards(ctx, c.tags)
		if err == nil {
			g, err = load.New(config)
		}
		if err == nil {
			_, err = g.Fill(ctx, s.target)
		}
		if err == nil {
			_, err = f.takeTurn(ctx, g, s, f.turn/4)
		}
		return g, err
	})
	if err != nil {
		return nil, err
	}
	return interleave(servers, f.rounds, func(s *server) (float64, error) {
		t, err := f.takeTurn(ctx, generators[s.name][0], s, f.turn)
		return t.serverCPUNanos * float64(config.Pipeline), err
	})
}

// tagsOfShards finds hash tags on n different shards, by seeing which shard gains a key. For a peer,
// any tags will do.
func (s *server) tagsOfShards(ctx context.Context, n int) (tags string, _ error) {
	seen := map[string]bool{}
	for try := 0; len(seen) < n; try++ {
		tag := fmt.Sprintf("t%02d", try)
		shard, err := tag, error(nil)
		if !report.IsPeer(s.name) {
			shard, err = s.shardOf(ctx, tag)
		}
		if err != nil {
			return "", err
		}
		if !seen[shard] {
			seen[shard], tags = true, tags+" "+tag
		}
	}
	return tags, nil
}

// shardOf takes a key that does not exist.
func (s *server) shardOf(ctx context.Context, key string) (string, error) {
	var counts [2][][]string
	for i, change := range [][]string{{"SET", key, ""}, {"DEL", key}} {
		_, err := s.target.Do(ctx, change...)
		info, infoErr := s.target.Do(ctx, "INFO", "shards")
		if err := errors.Join(err, infoErr); err != nil {
			return "", err
		}
		counts[i] = keysOfShard.FindAllStringSubmatch(info, -1)
	}
	for i, with := range counts[0] {
		if with[2] != counts[1][i][2] {
			return with[1], nil
		}
	}
	return "", errors.New("INFO shards does not show where a key is")
}

func idleCosts(ctx context.Context, servers []*server) (map[string][]float64, error) {
	var spent [2]map[string][]time.Duration
	for i, wait := range []time.Duration{settleTime, idleWatch} {
		err := sleep(ctx, wait)
		if err == nil {
			spent[i], err = interleave(servers, 1, func(s *server) (time.Duration, error) { return process.CPUTime(s.pid()) })
		}
		if err != nil {
			return nil, err
		}
	}
	percents := map[string][]float64{}
	for name, after := range spent[1] {
		percents[name] = []float64{100 * float64(after[0]-spent[0][name][0]) / float64(idleWatch)}
	}
	return percents, nil
}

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
