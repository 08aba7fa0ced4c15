package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// diskRows measures the AOF and snapshots. Rewrites are off, since one server's would fall in
// the other's turn.
func diskRows(keys int) []row {
	data := withKeys(keys)
	writes := drive{load: pipelined(data, 16)}
	writes.load.WritePercent = 100
	size, twoCores := fmt.Sprintf("%gM keys", float64(keys)/1e6), sharing(2, data)
	logRow := func(policy string, goal float64) row {
		at := filled(data)
		at.flags = "--appendonly yes --auto-aof-rewrite-percentage 0 --appendfsync everysec"
		r := commandRow(policy, size+", one core each, SET with appendfsync "+policy, at, writes.load, goal)
		r.drive.settings = "appendfsync " + policy
		return r
	}
	saves := once(saveUnderLoad)
	whileSaving := func(value func(growth) float64) metric {
		return metric{unit: "× usual", isAbsolute: true, measure: figuresOf(saves, func(rounds []growth) report.Figure { return report.NewFigure(each(rounds, value)) })}
	}
	return []row{
		logRow("everysec", 2),
		logRow("always", 1),
		{name: "saving-memory", title: size + ", two cores, SET at pipeline 16, peak memory during BGSAVE", setup: twoCores,
			drive: writes, metric: whileSaving(func(g growth) float64 { return g.memory }), goal: 1.1},
		{name: "saving-p99", title: size + ", two cores, SET at pipeline 16, p99 during BGSAVE", setup: twoCores,
			drive: writes, metric: whileSaving(func(g growth) float64 { return g.p99 }), goal: 2},
		{name: "save", title: size + ", two cores, SAVE", setup: twoCores, metric: duration(timeSave), goal: 0.6},
		{name: "load", title: size + ", two cores, start from a snapshot", setup: twoCores, metric: duration(timeLoad), goal: 0.6},
	}
}

func duration(measure func(context.Context, *testbed, *server) (time.Duration, error)) metric {
	return metric{unit: "ms", measure: func(ctx context.Context, bed *testbed, _ row) (map[string]report.Figure, error) {
		times, err := interleaveSlow(bed.servers, bed.rounds, func(s *server) (float64, error) {
			took, err := measure(ctx, bed, s)
			return took.Seconds() * 1000, err
		})
		return byServer(times, report.NewFigure), err
	}}
}

func timeSave(ctx context.Context, _ *testbed, s *server) (time.Duration, error) {
	started := time.Now()
	_, err := s.target.Do(ctx, "SAVE")
	return time.Since(started), err
}

// timeLoad runs from the start of a process to its first PONG, with the file in the page cache.
// An earlier row's snapshot will do, since no row adds or removes a key.
func timeLoad(ctx context.Context, bed *testbed, s *server) (time.Duration, error) {
	keys, err := s.keys(ctx)
	if _, missing := os.Stat(filepath.Join(s.dir, "dump.rdb")); err == nil && missing != nil {
		_, err = s.target.Do(ctx, "SAVE")
	}
	if err != nil {
		return 0, err
	}
	took, err := s.restart(ctx, bed.serverCores)
	if err != nil {
		return 0, err
	}
	loaded, err := s.keys(ctx)
	if err == nil && loaded != keys {
		err = fmt.Errorf("saved %d keys, but loaded %d", keys, loaded)
	}
	return took, err
}

// growth is a server's figures during a background save, over those just before it.
type growth struct{ memory, p99 float64 }

// saveUnderLoad takes a forked child's memory to be what Redis says that it copied.
func saveUnderLoad(ctx context.Context, bed *testbed, r row) (map[string][]growth, error) {
	g, err := load.New(r.drive.load)
	if err != nil {
		return nil, err
	}
	return interleaveSlow(bed.servers, bed.rounds, func(s *server) (growth, error) {
		var before, peak int64
		slowdown, err := bed.tailDuring(ctx, g, s, func(ctx context.Context) (err error) {
			before, err = process.ResidentBytes(s.pid())
			if err != nil {
				return err
			}
			defer watchResident(s, &peak)()
			return s.saveInBackground(ctx)
		})
		copied, _ := s.info(ctx, "persistence", "rdb_last_cow_size") // a server that does not fork need not say
		return growth{float64(peak+copied) / float64(before), slowdown}, err
	})
}

// saveInBackground returns once the save has ended.
func (s *server) saveInBackground(ctx context.Context) error {
	if _, err := s.target.Do(ctx, "BGSAVE"); err != nil {
		return err
	}
	info := []string{"INFO", "persistence"}
	err := await(ctx, "the save ends", func() bool { return s.says(ctx, info, "rdb_bgsave_in_progress:0") })
	if err == nil && !s.says(ctx, info, "rdb_last_bgsave_status:ok") {
		err = errors.New("the background save failed")
	}
	return err
}

// tailDuring returns p99 over the whole of an event, over p99 in a turn just before it.
func (bed *testbed) tailDuring(ctx context.Context, g *load.Generator, s *server, event func(context.Context) error) (float64, error) {
	if _, err := g.Run(ctx, s.target, bed.turn/2); err != nil { // a cold start would make the usual look worse
		return 0, err
	}
	usual, err := g.Run(ctx, s.target, bed.turn)
	if err != nil {
		return 0, err
	}
	during, err := g.RunDuring(ctx, s.target, event)
	return during.Latency.P99 / usual.Latency.P99, err
}
