package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// replicaRows is a primary with one replica. The two and the client share two cores.
func replicaRows(keys, resyncKeys int) []row {
	data, large := withKeys(keys), withKeys(resyncKeys)
	writes := drive{load: pipelined(data, 16)}
	writes.load.WritePercent = 100
	steady, resync := sharing(1, data), sharing(2, large)
	size := fmt.Sprintf("%gM keys, two cores, full resync", float64(resyncKeys)/1e6)
	return group("replica",
		row{name: "resync", title: size, setup: resync, goal: 0.6, metric: metric{unit: "ms", measure: resyncTime}},
		row{name: "resync-p99", title: size + ", the primary's p99 at pipeline 16", setup: resync, drive: drive{load: pipelined(large, 16)}, goal: 2,
			metric: metric{unit: "× usual", isAbsolute: true, measure: resyncTail}},
		row{name: "set", title: "one replica, two cores, SET at pipeline 16, until the replica has it", setup: steady, drive: writes, goal: 2,
			metric: metric{unit: "ops/s", isRate: true, measure: replicatedRate(false)}},
		row{name: "sync", title: "one replica, two cores, SET at pipeline 16, sync mode against WAIT", setup: steady, drive: writes, goal: 1.5,
			metric: metric{unit: "ops/s", isRate: true, measure: replicatedRate(true)}},
		row{name: "lag", title: "one replica, two cores, lag at half of the server's own full load", setup: steady, drive: writes, goal: 50_000,
			metric: metric{unit: "p99 µs", isAbsolute: true, measure: replicaLag}},
	)
}

// A pair is a primary and its replica.
type pair struct{ primary, replica *server }

// follow starts an empty replica, and returns once it has been told whom to follow.
// A peer gets its fastest settings, and no server drops a replica that falls behind.
func (f *fleet) follow(ctx context.Context, primary *server) (pair, error) {
	_, err := primary.target.Do(ctx, "CONFIG", "SET", "repl-diskless-sync-delay", "0", "client-output-buffer-limit", "replica 0 0 0")
	if err != nil {
		return pair{}, err
	}
	replica, err := f.start(ctx, primary.name, "--repl-diskless-load", "on-empty-db")
	if err == nil {
		host, port, _ := net.SplitHostPort(primary.target.Address)
		_, err = replica.target.Do(ctx, "REPLICAOF", host, port)
	}
	return pair{primary, replica}, err
}

func (p pair) synced(ctx context.Context) bool {
	return p.replica.says(ctx, []string{"INFO", "replication"}, "master_link_status:up")
}

// catchUp returns when the replica has all writes so far.
func (p pair) catchUp(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	conn, err := p.primary.target.Connect(ctx)
	if err == nil {
		conn.Queue("SET", "mark", "")
		conn.Queue("WAIT", "1", "0")
		_, err = conn.Flush()
	}
	return err
}

// pairs gives darter and the peers a replica each.
func (f *fleet) pairs(ctx context.Context) (map[string]pair, error) {
	pairs := map[string]pair{}
	for _, s := range f.rivals() {
		p, err := f.follow(ctx, s)
		if err == nil {
			err = await(ctx, "the replica has synced", func() bool { return p.synced(ctx) })
		}
		if err == nil {
			err = p.catchUp(ctx)
		}
		pairs[s.name] = p
		if err != nil {
			return nil, s.blame(err)
		}
	}
	return pairs, nil
}

// replicatedTurn counts the time that the replica needs afterwards, or a primary that
// outran it would look faster.
func (bed *testbed) replicatedTurn(ctx context.Context, g *load.Generator, p pair) (turn, error) {
	t, err := bed.takeTurn(ctx, g, p.primary, bed.turn)
	if err != nil {
		return t, err
	}
	ended := time.Now()
	err = p.catchUp(ctx)
	t.OpsPerSecond = float64(t.Operations) / (t.Seconds + time.Since(ended).Seconds())
	return t, err
}

func replicatedRate(confirmed bool) measurement {
	return withFleet(func(ctx context.Context, f *fleet, r row) (_ map[string]report.Figure, err error) {
		pairs, err := f.pairs(ctx)
		if err != nil {
			return nil, err
		}
		generators := map[string]*load.Generator{}
		for name := range pairs {
			c := r.drive.load
			c.Wait = confirmed && report.IsPeer(name)
			if err == nil {
				generators[name], err = load.New(c)
			}
		}
		setMode := func(mode string) error {
			_, err := pairs[report.DarterName].primary.target.Do(ctx, "CONFIG", "SET", "replication-mode", mode)
			return err
		}
		if confirmed && err == nil {
			err = setMode("sync")
			defer func() { err = errors.Join(err, setMode("async")) }()
		}
		if err != nil {
			return nil, err
		}
		turns, err := interleave(f.rivals(), 1+f.rounds, func(s *server) (turn, error) {
			return f.replicatedTurn(ctx, generators[s.name], pairs[s.name])
		})
		return byServer(turns, rateFigure), err
	})
}

var replicaLag = withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	pairs, err := f.pairs(ctx)
	if err != nil {
		return nil, err
	}
	g, err := load.New(r.drive.load)
	if err != nil {
		return nil, err
	}
	return f.sampleRivals(func(s *server) (float64, error) {
		g.Rate = 0
		full, err := f.replicatedTurn(ctx, g, pairs[s.name])
		if err != nil {
			return 0, err
		}
		g.Rate = full.OpsPerSecond / 2
		ended := make(chan error, 1)
		go func() {
			_, err := g.Run(ctx, s.target, 4*f.turn)
			ended <- err
		}()
		lags, err := pairs[s.name].probe(ctx, func() bool { return len(ended) > 0 })
		if err := errors.Join(err, <-ended); err != nil {
			return 0, err
		}
		slices.Sort(lags)
		return lags[len(lags)*99/100], nil
	})
})

// probe returns the microseconds from sending each of a series of writes to reading it on the replica.
func (p pair) probe(ctx context.Context, enough func() bool) (lags []float64, err error) {
	ctx, cancel := context.WithTimeout(ctx, slowTimeout)
	defer cancel()
	writer, err := p.primary.target.Connect(ctx)
	if err != nil {
		return nil, err
	}
	reader, err := p.replica.target.Connect(ctx)
	for err == nil && (lags == nil || !enough()) {
		sent := time.Now()
		mark := strconv.FormatInt(sent.UnixNano(), 10)
		writer.Queue("SET", "mark", mark)
		_, err = writer.Flush()
		for seen := []byte(nil); err == nil && !strings.Contains(string(seen), mark); {
			if seen != nil {
				time.Sleep(200 * time.Microsecond)
			}
			reader.Queue("GET", "mark")
			seen, err = reader.Flush()
		}
		lags = append(lags, float64(time.Since(sent).Microseconds()))
		time.Sleep(2 * time.Millisecond)
	}
	return lags, err
}

var resyncTime = withFleet(func(ctx context.Context, f *fleet, _ row) (map[string]report.Figure, error) {
	return f.sampleRivals(func(s *server) (float64, error) {
		defer f.stop()
		p, err := f.follow(ctx, s)
		if err != nil {
			return 0, err
		}
		started := time.Now()
		err = await(ctx, "the replica has synced", func() bool { return p.synced(ctx) })
		took := milliseconds(started)
		if want, got := countKeys(ctx, s), countKeys(ctx, p.replica); err == nil && got != want {
			err = fmt.Errorf("the replica has %d of %d keys", got, want)
		}
		return took, err
	})
})

var resyncTail = withFleet(func(ctx context.Context, f *fleet, r row) (map[string]report.Figure, error) {
	g, err := load.New(r.drive.load)
	if err != nil {
		return nil, err
	}
	return f.sampleRivals(func(s *server) (float64, error) {
		defer f.stop()
		return f.tailDuring(ctx, g, s, func(ctx context.Context) error {
			p, err := f.follow(ctx, s)
			if err != nil {
				return err
			}
			return await(ctx, "the replica has synced", func() bool { return p.synced(ctx) })
		})
	})
})
