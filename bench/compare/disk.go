package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/load"
)

// maxDiskRounds spares the rows in which one round takes many seconds.
const maxDiskRounds = 3

var copiedOnWrite = regexp.MustCompile(`rdb_last_cow_size:(\d+)`)

// diskRows is snapshots and the log. Rewrites are off, since one server's would fall in
// the other's turn.
func diskRows(keys int) []row {
	data := load.Default()
	data.Keys = keys
	writes := pipelined(data, 16)
	writes.WritePercent = 100
	size, twoCores := fmt.Sprintf("%gM keys", float64(keys)/1e6), setup{shards: 2, sharedCores: true, data: data}
	logRow := func(policy string, goal float64) row {
		at := filled(data)
		at.flags = "--appendonly yes --auto-aof-rewrite-percentage 0 --appendfsync " + policy
		return commandRow(policy, size+", one core each, SET with appendfsync "+policy, at, writes, goal)
	}
	return []row{
		{name: "save", title: size + ", two cores, SAVE", setup: twoCores, metric: duration(timeSave), goal: 0.6},
		{name: "load", title: size + ", two cores, start from a snapshot", setup: twoCores, metric: duration(timeLoad), goal: 0.6},
		{name: "saving-memory", title: size + ", two cores, SET at pipeline 16, peak memory during BGSAVE", setup: twoCores,
			load: writes, metric: whileSaving(func(g growth) float64 { return g.memory }), goal: 1.1},
		{name: "saving-p99", title: size + ", two cores, SET at pipeline 16, p99 during BGSAVE", setup: twoCores,
			load: writes, metric: whileSaving(func(g growth) float64 { return g.p99 }), goal: 2},
		logRow("everysec", 2),
		logRow("always", 1),
	}
}

func (st *stage) sampleEach(sample func(*server) (float64, error)) (map[string]figure, error) {
	samples, err := interleave(st.servers, min(st.rounds, maxDiskRounds), sample)
	figures := map[string]figure{}
	for name, rounds := range samples {
		figures[name] = newFigure(rounds)
	}
	return figures, err
}

func duration(measure func(context.Context, *stage, *server) (time.Duration, error)) metric {
	return metric{unit: "ms", measure: func(ctx context.Context, st *stage, _ row) (map[string]figure, error) {
		return st.sampleEach(func(s *server) (float64, error) {
			took, err := measure(ctx, st, s)
			return took.Seconds() * 1000, err
		})
	}}
}

func timeSave(ctx context.Context, _ *stage, s *server) (time.Duration, error) {
	started := time.Now()
	_, err := s.target.Do(ctx, "SAVE")
	return time.Since(started), err
}

// timeLoad runs from the start of a process to its first PONG, with the file in the page cache.
func timeLoad(ctx context.Context, st *stage, s *server) (time.Duration, error) {
	keys, err := s.target.Do(ctx, "DBSIZE")
	if err == nil {
		_, err = s.target.Do(ctx, "SAVE")
	}
	if err == nil {
		err = s.cmd.Process.Kill()
	}
	if err != nil {
		return 0, err
	}
	<-s.exited
	s.cmd = exec.Command(s.cmd.Path, s.cmd.Args[1:]...)
	s.exited = nil
	started := time.Now()
	if err = s.spawn(st.serverCores); err == nil {
		err = s.awaitReady(ctx)
	}
	took := time.Since(started)
	if err != nil {
		return 0, err
	}
	loaded, err := s.target.Do(ctx, "DBSIZE")
	if err == nil && loaded != keys {
		err = fmt.Errorf("saved %q keys, but loaded %q", keys, loaded)
	}
	return took, err
}

// growth is a server's figures during a background save, over those just before it.
type growth struct{ memory, p99 float64 }

func whileSaving(value func(growth) float64) metric {
	return metric{unit: "× usual", isOwnRatio: true, measure: func(ctx context.Context, st *stage, r row) (map[string]figure, error) {
		generator, err := load.New(r.load)
		if err != nil {
			return nil, err
		}
		return st.sampleEach(func(s *server) (float64, error) {
			g, err := st.saveUnderLoad(ctx, generator, s)
			return value(g), err
		})
	}}
}

// saveUnderLoad takes turns until the save ends. The last turn outlasts it, and so counts
// only if it is the only one. A forked child's memory is what Redis says that it copied.
func (st *stage) saveUnderLoad(ctx context.Context, g *load.Generator, s *server) (growth, error) {
	usual, err := g.Run(ctx, s.target, st.turn)
	if err != nil {
		return growth{}, err
	}
	before, err := residentBytes(s.pid())
	if err == nil {
		_, err = s.target.Do(ctx, "BGSAVE")
	}
	peak, tails, info := before, []float64(nil), ""
	for saving := true; saving && err == nil; {
		var during load.Result
		var resident int64
		if during, err = g.Run(ctx, s.target, st.turn/2); err == nil {
			resident, err = residentBytes(s.pid())
		}
		if err == nil {
			info, err = s.target.Do(ctx, "INFO", "persistence")
		}
		peak, saving = max(peak, resident), strings.Contains(info, "rdb_bgsave_in_progress:1")
		if saving || tails == nil {
			tails = append(tails, during.Latency.P99)
		}
	}
	if err == nil && !strings.Contains(info, "rdb_last_bgsave_status:ok") {
		err = errors.New("the background save failed")
	}
	if match := copiedOnWrite.FindStringSubmatch(info); match != nil {
		copied, _ := strconv.ParseInt(match[1], 10, 64) // the pattern admits only digits
		peak += copied
	}
	return growth{float64(peak) / float64(before), median(tails) / usual.Latency.P99}, err
}
