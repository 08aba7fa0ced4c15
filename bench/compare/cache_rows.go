package main

import (
	"fmt"
	"slices"

	"github.com/darterdb/darter/bench/load"
)

// cacheRows is the server as a cache: at its limit, and as its keys go.
func cacheRows() []row {
	values := func(least, most int) load.Config {
		c := pipelined(load.Default(), 16)
		c.Keys, c.WritePercent, c.MinValueBytes, c.ValueBytes = 1_000_000_000, 100, least, most
		return c
	}
	collections := func(workload string, keys, members int) load.Config {
		c := values(0, 200)
		c.Workload, c.Keys, c.Members = workload, keys, members
		return c
	}
	steady := func(c load.Config) []load.Config { return slices.Repeat([]load.Config{c}, 5) }
	shifting := []load.Config{values(0, 100), values(0, 1000), values(0, 200), values(0, 500), values(0, 64)}
	hashes, lists := collections("hash", 2000, 100_000), collections("list", 2000, 1)

	var hits []row
	for _, policy := range []string{"lru", "lfu"} {
		hits = slices.Concat(hits, hitRows(policy, false), hitRows(policy, true))
	}
	fiveMillion, dedup := load.Default(), load.Default()
	fiveMillion.Workload, fiveMillion.Keys = "expiring", 5_000_000
	dedup.Workload, dedup.Keys, dedup.ValueBytes = "expiring", 10_000_000, 0

	return slices.Concat(
		group("evict", slices.Concat(
			overfillRows("small", "100-byte values", steady(values(0, 100))),
			overfillRows("mixed", "values of 16 to 1,024 bytes", steady(values(16, 1024))),
			overfillRows("shifting", "values of 100, 1,000, 200, 500, then 64 bytes", shifting),
			overfillRows("collections", "large hashes and lists in turn", []load.Config{hashes, lists, hashes, lists})[:1],
		)...),
		group("hits", hits...),
		group("release", releaseRows(fiveMillion)...),
		group("dedup", memoryRow("memory", "10M keys with an expiry and no value", dedup, bytesPerKey, 0.45)),
	)
}

func limited(scenario string, limit int, policy string) setup {
	return setup{shards: 1, scenario: scenario, flags: fmt.Sprintf("--maxmemory %d --maxmemory-policy %s", limit, policy)}
}
