package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/darterdb/darter/bench/load"
)

const (
	// One key in keptEvery stays.
	keptEvery = 10
	// Memory is read releaseWait after the others go, or once they are gone and it
	// has not fallen for releaseCalm.
	releaseWait     = 30 * time.Second
	releaseCalm     = 3 * time.Second
	releasePipeline = 1000
)

// releaseRow is how much memory stays resident once most keys have gone unread.
func releaseRow(name, how string, data load.Config, expire bool) row {
	at := filled(data)
	at.scenario = name
	measure := func(ctx context.Context, st *stage, _ row) (map[string]figure, error) {
		shares, err := interleave(st.servers, 1, func(s *server) (float64, error) { return s.release(ctx, data.Keys, expire) })
		figures := map[string]figure{}
		for name, share := range shares {
			figures[name] = newFigure(share)
		}
		return figures, err
	}
	return row{
		name: name, title: fmt.Sprintf("90%% of %dM keys %s, resident memory within 30 s", data.Keys/1_000_000, how), setup: at,
		goal: 25, metric: metric{unit: "% of peak", isOwnRatio: true, measure: measure},
	}
}

func (s *server) release(ctx context.Context, keys int, expire bool) (percent float64, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	peak, err := residentBytes(s.pid())
	if err != nil {
		return 0, err
	}
	conn, err := s.target.Connect(ctx)
	if err != nil {
		return 0, err
	}
	// Giving the deadlines takes no longer than the fill did.
	gone := time.Now().Add(time.Duration(s.fill.Seconds*float64(time.Second)) + time.Second)
	deadline := strconv.FormatInt(gone.UnixMilli(), 10)
	for i := 0; i < keys && err == nil; i++ {
		switch {
		case i%keptEvery == 0:
		case expire:
			conn.Queue("PEXPIREAT", load.Key(i), deadline)
		default:
			conn.Queue("DEL", load.Key(i))
		}
		if (i+1)%releasePipeline == 0 || i+1 == keys {
			_, err = conn.Flush()
		}
	}
	if !expire {
		gone = time.Now()
	}
	size, left := peak, int64(keys)
	for busyAt := gone; err == nil && time.Since(gone) < releaseWait && time.Since(busyAt) < releaseCalm; {
		time.Sleep(5 * residentInterval)
		before := size
		if size, err = residentBytes(s.pid()); err == nil {
			left, err = s.keys(ctx)
		}
		if size < before || left > int64(keys+keptEvery-1)/keptEvery {
			busyAt = time.Now()
		}
	}
	return 100 * float64(size) / float64(peak), err
}
