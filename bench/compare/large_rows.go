package main

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const (
	itemBytes = 1000
	// largeSettle lets a server give back what it needed only while it was filled.
	largeSettle = 3 * time.Second
)

// largeRows is single values of hundreds of megabytes.
func largeRows() []row {
	list := once(eachAlone(saveAndLoadList))
	peak := func(name, doing string, value func(listPeaks) float64) row {
		measure := figuresOf(list, func(p listPeaks) report.Figure { return report.Single(value(p)) })
		return row{name: name, title: "a 300 MB list, peak memory while " + doing, metric: metric{unit: "× usual", measure: measure}, goal: 1.15}
	}
	wait := func(name, title string, experiment func(context.Context, *fleet, *server) ([]float64, error), goal float64) row {
		return row{name: name, title: title, metric: metric{unit: "ms", measure: figuresOf(eachAlone(experiment), report.NewFigure)}, goal: goal}
	}
	rows := []row{
		peak("save", "saving", func(p listPeaks) float64 { return p.saving }),
		peak("load", "loading", func(p listPeaks) float64 { return p.loading }),
		wait("rpush", "a 600 MB list, the longest wait of RPUSH during BGSAVE", pushWhileSaving, 10),
		wait("rename", "a 100 MB string, the slowest of EXPIRE, PERSIST and RENAME", renameLargeString, 1),
	}
	for i := range rows {
		rows[i].setup = setup{shards: 1, sharedCores: true, scenario: "large"}
		rows[i].metric.isAbsolute = true
	}
	return rows
}

// eachAlone gives the peers and then darter a new server, one at a time.
func eachAlone[T any](experiment func(context.Context, *fleet, *server) (T, error)) func(context.Context, *testbed, row) (map[string]T, error) {
	return func(ctx context.Context, bed *testbed, _ row) (map[string]T, error) {
		f, results := &fleet{testbed: bed}, map[string]T{}
		defer f.stop()
		for _, name := range []string{report.RedisName, report.ValkeyName, report.DarterName} {
			s, err := f.start(ctx, name)
			if err != nil {
				return nil, err
			}
			results[name], err = experiment(ctx, f, s)
			if err != nil {
				return nil, s.blame(err)
			}
			f.stop()
		}
		return results, nil
	}
}

// randomItems returns a source of values that do not compress.
func randomItems() func(bytes int) string {
	random := rand.NewChaCha8([32]byte{})
	return func(bytes int) string {
		item := make([]byte, bytes)
		_, _ = random.Read(item) // it never fails
		return string(item)
	}
}

func fillList(ctx context.Context, s *server, bytes int) error {
	item := randomItems()
	if err := s.sendEach(ctx, bytes/itemBytes, func(int) []string { return []string{"RPUSH", "list", item(itemBytes)} }); err != nil {
		return err
	}
	return sleep(ctx, largeSettle)
}

// listPeaks is the most resident memory, over that of the server which holds the list and is idle.
type listPeaks struct{ saving, loading float64 }

func saveAndLoadList(ctx context.Context, f *fleet, s *server) (listPeaks, error) {
	if err := fillList(ctx, s, 300_000_000/f.shrink); err != nil {
		return listPeaks{}, err
	}
	usual, err := process.ResidentBytes(s.pid())
	if err != nil {
		return listPeaks{}, err
	}
	var saving, loading int64
	stop := watchResident(s, &saving)
	_, err = s.target.Do(ctx, "SAVE")
	stop()
	if err == nil {
		_, err = s.respawn(f.serverCores)
	}
	if err != nil {
		return listPeaks{}, err
	}
	stop = watchResident(s, &loading)
	err = s.awaitReady(ctx)
	if err == nil {
		err = sleep(ctx, settleTime)
	}
	stop()
	if err == nil && !s.says(ctx, []string{"EXISTS", "list"}, ":1") {
		err = errors.New("the list was not loaded")
	}
	return listPeaks{float64(saving) / float64(usual), float64(loading) / float64(usual)}, err
}

// slowest sends the commands one by one, and returns the longest wait in milliseconds.
func slowest(conn *load.Conn, commands ...[]string) (longest float64, err error) {
	for _, command := range commands {
		conn.Queue(command...)
		sent := time.Now()
		if _, err := conn.Flush(); err != nil {
			return 0, err
		}
		longest = max(longest, milliseconds(sent))
	}
	return longest, nil
}

// pushWhileSaving pushes about a thousand items a second, from before each save begins until it has ended.
func pushWhileSaving(ctx context.Context, f *fleet, s *server) (waits []float64, err error) {
	if err := fillList(ctx, s, 600_000_000/f.shrink); err != nil {
		return nil, err
	}
	conn, err := s.target.Connect(ctx)
	if err != nil {
		return nil, err
	}
	push := []string{"RPUSH", "list", randomItems()(itemBytes)}
	for range min(f.rounds, maxSlowRounds) {
		saved := make(chan error, 1)
		go func() { saved <- s.saveInBackground(ctx) }()
		var longest float64
		for len(saved) == 0 {
			wait, err := slowest(conn, push)
			if err != nil {
				return nil, err
			}
			longest = max(longest, wait)
			time.Sleep(time.Millisecond)
		}
		if err := <-saved; err != nil {
			return nil, err
		}
		waits = append(waits, longest)
	}
	return waits, nil
}

// renameLargeString sets the string anew in each round, since only its first deadline might cost a copy.
func renameLargeString(ctx context.Context, f *fleet, s *server) (waits []float64, err error) {
	conn, err := s.target.Connect(ctx)
	if err != nil {
		return nil, err
	}
	value := randomItems()(100_000_000 / f.shrink)
	for range min(f.rounds, maxSlowRounds) {
		if _, err := slowest(conn, []string{"FLUSHALL", "SYNC"}, []string{"SET", "string", value}); err != nil {
			return nil, err
		}
		time.Sleep(settleTime)
		wait, err := slowest(conn, strings.Fields("EXPIRE string 3600"), strings.Fields("PERSIST string"), strings.Fields("RENAME string another-name"))
		if err != nil {
			return nil, err
		}
		waits = append(waits, wait)
	}
	return waits, nil
}

// collectorRows is a heap full of mid-sized collections, under a load that keeps making garbage.
func collectorRows() []row {
	measured := once(func(ctx context.Context, bed *testbed, r row) (map[string]mixedRun, error) {
		g, err := load.New(r.drive.load)
		if err != nil {
			return nil, err
		}
		var rate float64 // half of what the first peer can take
		return eachAlone(func(ctx context.Context, f *fleet, s *server) (mixedRun, error) {
			return runMixed(ctx, f, s, g, r.drive.load, &rate)
		})(ctx, bed, r)
	})
	share := func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
		runs, err := measured(ctx, bed, r)
		darter := runs[report.DarterName]
		f := report.Single(100 * darter.collectorShare)
		f.Note = fmt.Sprintf("at %s ops/s, with %d collections and %.2f GB resident",
			report.Number(darter.full.OpsPerSecond), darter.fullCollections, float64(darter.resident)/1e9)
		return map[string]report.Figure{report.DarterName: f}, err
	}
	tail := figuresOf(measured, func(m mixedRun) report.Figure {
		f := report.Single(m.paced.Latency.P999)
		f.Note = "at " + report.Number(m.paced.OpsPerSecond) + " ops/s"
		if m.fullCollections+m.pacedCollections > 0 {
			f.Note += fmt.Sprintf(", with %d collections", m.pacedCollections)
		}
		return f
	})
	mixed := collection("mixed", 15_000, 200)
	mixed.MinValueBytes, mixed.ValueBytes = 200, 700
	const title = "4 GB in collections of 200 elements, five types, one core each, "
	rows := []row{
		{name: "cpu", title: title + "the garbage collector at full load", metric: metric{unit: "% of CPU", isAbsolute: true, measure: share}, goal: 3},
		{name: "p999", title: title + "at a fixed rate", metric: metric{unit: p999.unit, measure: tail}, goal: 1},
	}
	for i := range rows {
		rows[i].setup = setup{shards: 1, scenario: "collector"}
		rows[i].drive.load = mixed
		rows[i].timeout = 20 * time.Minute
	}
	return rows
}

// A mixedRun is one server at full speed, and then at a fixed rate.
type mixedRun struct {
	full, paced                       load.Result
	resident                          int64
	collectorShare                    float64
	fullCollections, pacedCollections int64
}

// A large heap is collected seldom, so each part of a mixed run is this many turns long.
const mixedTurns = 150

func runMixed(ctx context.Context, f *fleet, s *server, g *load.Generator, c load.Config, rate *float64) (m mixedRun, err error) {
	if err := fillMixed(ctx, s, c); err != nil {
		return m, err
	}
	if err := sleep(ctx, largeSettle); err != nil {
		return m, err
	}
	g.Rate, g.Spin = 0, false
	before := s.collectorWork(ctx)
	full, err := s.metered(g, func() (load.Result, error) { return g.Run(ctx, s.target, mixedTurns*f.turn) })
	if err != nil {
		return m, err
	}
	between := s.collectorWork(ctx)
	m.full = full.Result
	m.fullCollections = between.cycles - before.cycles
	m.collectorShare = 1000 * float64(between.micros-before.micros) / (full.serverCPUNanos * float64(full.Operations))
	if *rate == 0 {
		*rate = full.OpsPerSecond / 2
	}
	g.Rate, g.Spin = *rate, true
	m.paced, err = g.Run(ctx, s.target, mixedTurns*f.turn)
	if err != nil {
		return m, err
	}
	after := s.collectorWork(ctx)
	m.pacedCollections = after.cycles - between.cycles
	m.resident, err = process.ResidentBytes(s.pid())
	if s.name == report.DarterName {
		err = errors.Join(err, before.err, between.err, after.err)
	}
	return m, err
}

// fillMixed writes the keys of the mixed workload, with values of about its mean size.
func fillMixed(ctx context.Context, s *server, c load.Config) error {
	const meanBytes = 400
	value, digits := randomItems()(meanBytes), len(strconv.Itoa(c.Members-1))
	return s.sendEach(ctx, 5*c.Keys*c.Members, func(i int) []string {
		key := strings.TrimPrefix(load.Key(i/5/c.Members), "key")
		member := fmt.Sprintf(":%0*d", digits, i/5%c.Members)
		switch i % 5 {
		case 0:
			return []string{"HSET", "hash" + key, "field" + member, value}
		case 1:
			return []string{"RPUSH", "list" + key, value}
		case 2:
			return []string{"SADD", "set" + key, "member" + member}
		case 3:
			return []string{"ZADD", "zset" + key, strconv.Itoa(i % 999_983), "member" + member}
		}
		return []string{"XADD", "stream" + key, "*", "field", value}
	})
}

// collectorWork is what darter's garbage collector has done so far. A peer has an error instead.
type collectorWork struct {
	cycles, micros int64
	err            error
}

func (s *server) collectorWork(ctx context.Context) collectorWork {
	cycles, err := s.info(ctx, "stats", "gc_cycles")
	micros, timeErr := s.info(ctx, "stats", "gc_cpu_usec")
	return collectorWork{cycles, micros, errors.Join(err, timeErr)}
}
