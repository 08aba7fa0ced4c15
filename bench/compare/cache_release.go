package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const (
	// One key in keptEvery stays.
	keptEvery = 10
	// Memory is read releaseWait after the others go, or once they are gone and it
	// has not fallen for releaseCalm.
	releaseWait     = 30 * time.Second
	releaseCalm     = 3 * time.Second
	releaseInterval = 200 * time.Millisecond
	// Other keys are read at this rate while those expire.
	bystanderRate = 10_000
)

// A release is what one server did as most of its keys went unread.
type release struct {
	percentResident float64
	reads           load.Result // while they expired
	expired         int64       // in that time
}

func releaseRows(data load.Config) []row {
	experiment := func(remove func(*server, context.Context, int) (release, time.Time, error)) func(context.Context, *testbed, row) (map[string][]release, error) {
		return once(func(ctx context.Context, bed *testbed, _ row) (map[string][]release, error) {
			return interleave(bed.servers, 1, func(s *server) (release, error) {
				peak, err := process.ResidentBytes(s.pid())
				if err != nil {
					return release{}, err
				}
				r, gone, err := remove(s, ctx, bed.setup.data.Keys)
				if err != nil {
					return release{}, err
				}
				size, err := s.settledBytes(ctx, gone)
				r.percentResident = 100 * float64(size) / float64(peak)
				return r, err
			})
		})
	}
	deleted, expired := experiment((*server).deleteMost), experiment((*server).expireMost)
	resident := func(r []release) report.Figure { return report.Single(r[0].percentResident) }
	tail := func(r []release) report.Figure {
		f, reads := report.Single(r[0].reads.Latency.P99), r[0].reads
		f.Note = fmt.Sprintf("freed %s keys in %.1f s, with a p99.9 of %s µs", report.Number(float64(r[0].expired)), reads.Seconds, report.Number(reads.Latency.P999))
		return f
	}
	deleting, expiring := filled(data), filled(data)
	deleting.scenario, expiring.scenario = "delete", "expire"
	most := fmt.Sprintf("90%% of %dM keys ", data.Keys/1_000_000)
	return []row{
		{name: "delete", title: most + "deleted, resident memory within 30 s", setup: deleting, goal: 25,
			metric: metric{unit: "% of peak", isAbsolute: true, measure: figuresOf(deleted, resident)}},
		{name: "expire", title: most + "expire at once, resident memory within 30 s", setup: expiring, goal: 25,
			metric: metric{unit: "% of peak", isAbsolute: true, measure: figuresOf(expired, resident)}},
		{name: "expire-p99", title: most + "expire at once, GET of others at " + report.Number(bystanderRate) + " a second", setup: expiring, goal: 1,
			metric: metric{unit: p99.unit, measure: figuresOf(expired, tail)}},
	}
}

// forMost sends a command, with any further arguments, for each of the first keys that is not kept.
func (s *server) forMost(ctx context.Context, keys int, command string, args ...string) error {
	words := append([]string{command, ""}, args...)
	return s.sendEach(ctx, keys, func(i int) []string {
		if i%keptEvery == 0 {
			return nil
		}
		words[1] = load.Key(i)
		return words
	})
}

func (s *server) deleteMost(ctx context.Context, keys int) (_ release, gone time.Time, err error) {
	err = s.forMost(ctx, keys, "DEL")
	return release{}, time.Now(), err
}

// expireMost gives the keys one deadline, and reads other keys from then until the server has freed them.
func (s *server) expireMost(ctx context.Context, keys int) (r release, deadline time.Time, _ error) {
	others := withKeys(1000)
	others.WritePercent, others.Tags = 0, "other"
	g, err := load.New(others)
	if err == nil {
		_, err = g.Fill(ctx, s.target)
	}
	if err == nil {
		_, err = g.Run(ctx, s.target, releaseInterval)
	}
	if err == nil {
		deadline, err = s.giveDeadline(ctx, keys)
	}
	if err == nil {
		err = sleep(ctx, time.Until(deadline)-pollInterval)
	}
	if err != nil {
		return r, deadline, err
	}
	doomed := int64(keys - (keys+keptEvery-1)/keptEvery)
	g.Rate, g.Spin = bystanderRate, true
	r.reads, err = g.RunDuring(ctx, s.target, func(ctx context.Context) (err error) {
		for err == nil && r.expired < doomed && time.Since(deadline) < releaseWait {
			if err = sleep(ctx, releaseInterval); err == nil {
				r.expired, err = s.info(ctx, "stats", "expired_keys")
			}
		}
		return err
	})
	return r, deadline, err
}

// giveDeadline times a part of the job, to choose a deadline that is just past the end of all of it.
func (s *server) giveDeadline(ctx context.Context, keys int) (time.Time, error) {
	const parts = 20
	started := time.Now()
	if err := s.forMost(ctx, keys/parts, "PEXPIRE", "3600000"); err != nil {
		return time.Time{}, err
	}
	deadline := time.Now().Add(time.Since(started)*parts*3/2 + time.Second)
	err := s.forMost(ctx, keys, "PEXPIREAT", strconv.FormatInt(deadline.UnixMilli(), 10))
	if late := time.Since(deadline); err == nil && late > 0 {
		err = fmt.Errorf("the last key got its deadline %v after it", late)
	}
	return deadline, err
}

func (s *server) settledBytes(ctx context.Context, gone time.Time) (int64, error) {
	size, err := process.ResidentBytes(s.pid())
	for fell := time.Now(); err == nil && time.Since(gone) < releaseWait && time.Since(fell) < releaseCalm; {
		before := size
		if err = sleep(ctx, releaseInterval); err == nil {
			size, err = process.ResidentBytes(s.pid())
		}
		if size < before {
			fell = time.Now()
		}
	}
	return size, err
}
