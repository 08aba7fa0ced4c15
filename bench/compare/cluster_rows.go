package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// clusterRows is clusters with default settings, with all nodes on the same two cores.
func clusterRows(keys, growthKeys int) []row {
	data, grown, few := withKeys(keys), withKeys(growthKeys), withKeys(keys/10)
	shared := sharing(1, few)
	return group("cluster",
		row{name: "node", title: "a cluster of one, one core each, pipeline 16, CPU for each request", setup: filled(data), drive: drive{load: pipelined(data, 16)},
			goal: 111, metric: metric{unit: "% of standalone", isAbsolute: true, measure: nodeCost}},
		row{name: "groups", title: "10 groups, pipeline 16, one node's CPU for each request", setup: shared, drive: drive{load: pipelined(few, 16)},
			goal: 105, metric: metric{unit: "% of 3 groups", isAbsolute: true, measure: groupsCost}},
		row{name: "failover", title: "3 groups of 2, from kill -9 of a primary (in darter, Raft's leader too) to the next write", setup: shared,
			goal: 5000, metric: metric{unit: "ms", isAbsolute: true, measure: failoverTime}},
		row{name: "grow", title: fmt.Sprintf("%gM keys, from 3 groups to 4", float64(growthKeys)/1e6), setup: shared, drive: drive{load: grown},
			goal: 0.3, metric: metric{unit: "ms", measure: growthTime}},
	)
}

// A trial is a server and a load for it.
type trial struct {
	*server
	*load.Generator
}

// firstNode forms a cluster without replicas, and fills its first node with keys of its own.
func (f *fleet) firstNode(ctx context.Context, name string, groups int, config load.Config) (t trial, err error) {
	c, err := f.form(ctx, name, groups, 0)
	if err == nil && groups > 1 {
		config.Tags, err = c.ownTag(ctx)
	}
	if err == nil {
		t.server = c[0]
		t.Generator, err = load.New(config)
	}
	if err == nil {
		_, err = t.Fill(ctx, t.target)
	}
	return t, err
}

// relativeCost gives two trials of each rival turns, and returns the second's CPU time for each request in percent of the first's.
func (f *fleet) relativeCost(ctx context.Context, prepare func(*server) ([2]trial, error)) (map[string]report.Figure, error) {
	figures := map[string]report.Figure{}
	for _, s := range f.rivals() {
		trials, err := prepare(s)
		var percents []float64
		for round := 0; round <= f.rounds && err == nil; round++ {
			var turns [2]turn
			for i := 0; i < 2 && err == nil; i++ {
				next := (round + i) % 2
				turns[next], err = f.takeTurn(ctx, trials[next].Generator, trials[next].server, f.turn)
			}
			percents = append(percents, 100*turns[1].serverCPUNanos/turns[0].serverCPUNanos)
		}
		f.stop()
		if err != nil {
			return nil, s.blame(err)
		}
		figures[s.name] = report.NewFigure(percents[1:]) // the first warms up
	}
	return figures, nil
}

var nodeCost = withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	return f.relativeCost(ctx, func(s *server) ([2]trial, error) {
		node, err := f.firstNode(ctx, s.name, 1, r.drive.load)
		return [2]trial{{s, node.Generator}, node}, err
	})
})

var groupsCost = withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	return f.relativeCost(ctx, func(s *server) (trials [2]trial, err error) {
		trials[0], err = f.firstNode(ctx, s.name, 3, r.drive.load)
		if err == nil {
			trials[1], err = f.firstNode(ctx, s.name, 10, r.drive.load)
		}
		return trials, err
	})
})

var failoverTime = withFleet(func(ctx context.Context, f *fleet, _ row) (map[string]report.Figure, error) {
	return f.sampleRivals(func(s *server) (float64, error) {
		defer f.stop()
		c, err := f.form(ctx, s.name, 3, 1)
		if err != nil {
			return 0, err
		}
		key, err := c.ownTag(ctx)
		if err != nil {
			return 0, err
		}
		// Redis promotes no replica that has yet to sync.
		if err := await(ctx, "the replicas have synced", func() bool {
			return !slices.ContainsFunc(c, func(node *server) bool {
				return node.says(ctx, []string{"INFO", "replication"}, "master_link_status:down")
			})
		}); err != nil {
			return 0, err
		}
		killed := time.Now()
		if err = c[0].cmd.Process.Kill(); err == nil {
			err = await(ctx, "another node takes a write", func() bool {
				return slices.ContainsFunc(c[1:], func(node *server) bool { return node.says(ctx, []string{"SET", key, "v"}, "+OK") })
			})
		}
		return milliseconds(killed), err
	})
})

// growthTime ends when each key is on one node again. darter's starts with the new node's
// process, and a peer's only with the rebalance.
var growthTime = withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	return f.sampleRivals(func(s *server) (float64, error) {
		defer f.stop()
		c, err := f.form(ctx, s.name, 3, 0)
		if err == nil {
			err = c.fill(ctx, r.drive.load)
		}
		started := time.Now()
		if err == nil {
			c, err = f.add(ctx, c, s.name, 0)
		}
		if err == nil && report.IsPeer(s.name) {
			if err = f.manage(ctx, "add-node", c[3].target.Address, c[0].target.Address); err == nil {
				err = c.settle(ctx, 3)
			}
			started = time.Now()
			if err == nil {
				err = f.manage(ctx, "rebalance", c[0].target.Address, "--cluster-use-empty-masters")
			}
		}
		if err == nil {
			err = c.settle(ctx, 4)
		}
		if err == nil {
			err = await(ctx, "each key is on one node", func() bool { return countKeys(ctx, c...) == r.drive.load.Keys })
		}
		return milliseconds(started), err
	})
})
