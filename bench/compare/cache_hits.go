package main

import (
	"context"
	"fmt"
	"strconv"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

const (
	hitsLimit = 16 << 20
	// darter counts as holding as many keys as the better peer if it is within this share. The search for such a
	// limit has a bounded number of tries.
	equalKeysDivisor = 100
	equalKeysTries   = 5
	// Redis's LRU tells uses apart only to the second. At full speed the whole cache would
	// turn over within one, and it would evict at random.
	lruTime = 20 * time.Second
)

// hits is how one server did as a cache.
type hits struct {
	misses float64 // of 10,000 reads
	keys   int64   // held at the end
}

// hitRows compares misses at the same limit, and then at the same number of keys.
func hitRows(policy string, scans bool) []row {
	name, title := policy, fmt.Sprintf("cache-aside, Zipf 0.99 over 1M keys, allkeys-%s", policy)
	reader := load.CacheAside{Keys: 1_000_000, ValueBytes: 100, Zipf: 0.99, Reads: 1_000_000}
	if scans {
		name, title = name+"-scans", title+", with scans"
		reader.ScanEvery, reader.ScanKeys = 200_000, 100_000
	}
	at := limited(name, hitsLimit, "allkeys-"+policy)
	run := once(func(ctx context.Context, bed *testbed, _ row) (map[string][]hits, error) {
		return interleave(bed.servers, 1, func(s *server) (hits, error) {
			paced := reader
			if policy == "lru" && report.IsPeer(s.name) {
				paced.AtLeast = lruTime
			}
			return s.serveAsCache(ctx, shrunkReader(paced, bed.shrink))
		})
	})
	sameLimit := figuresOf(run, func(h []hits) report.Figure { return report.Single(h[0].misses) })
	sameKeys := func(ctx context.Context, bed *testbed, r row) (map[string]report.Figure, error) {
		results, err := run(ctx, bed, r)
		if err != nil {
			return nil, err
		}
		darter, peer := bed.servers[0], report.RedisName
		if results[report.ValkeyName][0].misses < results[peer][0].misses {
			peer = report.ValkeyName
		}
		h, err := darter.serveHolding(ctx, shrunkReader(reader, bed.shrink), results[darter.name][0], results[peer][0].keys)
		return map[string]report.Figure{darter.name: report.Single(h.misses), peer: report.Single(results[peer][0].misses)}, err
	}
	const unit = "misses in 10,000"
	return []row{
		{name: name, title: fmt.Sprintf("%s, at a limit of %d MB", title, hitsLimit>>20), setup: at, goal: 0.999,
			metric: metric{unit: unit, measure: sameLimit}},
		{name: name + "-equal", title: title + ", holding as many keys as the better peer", setup: at, goal: 100,
			metric: metric{unit: unit, measure: sameKeys, isDifference: true}},
	}
}

func shrunkReader(reader load.CacheAside, n int) load.CacheAside {
	reader.Reads = max(reader.Reads/n, 1)
	reader.AtLeast /= time.Duration(n)
	return reader
}

func (s *server) serveAsCache(ctx context.Context, reader load.CacheAside) (hits, error) {
	ratio, err := reader.MissRatio(ctx, s.target)
	if err != nil {
		return hits{}, err
	}
	keys, err := s.keys(ctx)
	return hits{10_000 * ratio, keys}, err
}

// serveHolding runs the reader afresh at other limits, until the server ends with
// that many keys. The argument last is its result at the usual limit.
func (s *server) serveHolding(ctx context.Context, reader load.CacheAside, last hits, keys int64) (hits, error) {
	perKey, limit := int64(reader.ValueBytes+2*keyBytes), int64(hitsLimit)
	for range equalKeysTries {
		limit += (keys - last.keys) * perKey
		_, err := s.target.Do(ctx, "CONFIG", "SET", "maxmemory", strconv.FormatInt(limit, 10))
		if err == nil {
			err = s.empty(ctx)
		}
		if err == nil {
			last, err = s.serveAsCache(ctx, reader)
		}
		if err != nil || max(last.keys-keys, keys-last.keys) <= keys/equalKeysDivisor {
			return last, err
		}
	}
	return last, fmt.Errorf("found no limit at which %s holds %d keys; it held %d", s.name, keys, last.keys)
}
