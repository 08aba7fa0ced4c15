package main

import (
	"fmt"
	"math"
	"slices"

	"github.com/darterdb/darter/bench/load"
)

// allRows is in the order of a run. Where a group ends with the setup that the next
// begins with, they share one fill.
func allRows() []row {
	million, tenMillion := load.Default(), withKeys(10_000_000)
	return slices.Concat(
		group("strings", oneCoreRows("1M keys", million)...),
		group("latency", latencyRows()...),
		group("syscall", syscallRows(million)...),
		group("shards", shardRows()...),
		group("across", acrossRows()...),
		group("types", typeRows()...),
		group("values", slices.Concat(valueRows("4KB", 4<<10, 10_000), valueRows("100KB", 100<<10, 500), valueRows("1MB", 1<<20, 50))...),
		group("connections", connectionRows(10_000)...),
		group("redis-benchmark", redisBenchmarkRows()...),
		group("bullmq", queueRows()...),
		group("order", orderRows()...),
		group("cost", shardCostRows()...),
		group("engine", engineRow()),
		exposureRows(),
		group("10m", oneCoreRows("10M keys", tenMillion)...),
		group("pause", pauseRow(tenMillion)),
		group("disk", diskRows(5_000_000)...),
		replicaRows(1_000_000, 5_000_000),
		cacheRows(),
		clusterRows(1_000_000, 2_000_000),
		group("large", largeRows()...),
		group("collector", collectorRows()...),
		group("matrix", matrixRows()...),
	)
}

// oneCoreRows is GET and SET with one core each for the server and the client.
func oneCoreRows(size string, data load.Config) []row {
	var speed, tail []row
	for _, at := range []struct {
		pipeline    int
		goal, share float64
	}{{1, 1.25, 0.95}, {16, 2.1, 0.9}, {64, 3.5, 0.85}} {
		name, title := fmt.Sprintf("p%d", at.pipeline), fmt.Sprintf("GET/SET, %s, one core each, pipeline %d", size, at.pipeline)
		r := throughputRow(name, title, filled(data), pipelined(data, at.pipeline), at.goal)
		r.share = at.share
		speed = append(speed, r)
		r.name, r.metric, r.goal = name+"-p99", p99, 1.2
		tail = append(tail, r)
	}
	return append(append(speed, tail...), memoryRow("memory", size, data, bytesPerKey, 0.65))
}

// syscallRows is the one-core rates as they are where io_uring is forbidden, with nine tenths of the goals.
func syscallRows(data load.Config) (rows []row) {
	lower := func(goal float64) float64 { return math.Round(goal*900) / 1000 }
	for _, r := range oneCoreRows("1M keys, without io_uring", data) {
		if r.metric.isRate {
			r.setup.ioBackend = "syscall"
			r.goal, r.share = lower(r.goal), lower(r.share)
			rows = append(rows, r)
		}
	}
	return rows
}

func shardRows() []row {
	million, hot, zipf := load.Default(), withKeys(1), load.Default()
	zipf.Zipf = 0.99
	unpipelined := func(shards, connections int, goal float64) row {
		c := million
		c.Connections = connections
		title := fmt.Sprintf("GET/SET, %d shards sharing two cores with the client, no pipeline, connections: %d", shards, connections)
		return throughputRow(fmt.Sprintf("%d-c%d", shards, connections), title, sharing(shards, million), c, goal)
	}
	two := sharing(2, million)
	return []row{
		unpipelined(8, 1, 0.95), unpipelined(2, 1, 1), unpipelined(2, 4, 1), unpipelined(2, 50, 1),
		commandRow("2-p16", "GET/SET, 2 shards sharing two cores with the client", two, million, 2),
		commandRow("hot", "GET/SET of one hot key, 2 shards", two, hot, 2),
		commandRow("zipf", "GET/SET, Zipf 0.99 over 1M keys, 2 shards", two, zipf, 2),
	}
}

// acrossRows is commands whose keys are on two shards, which share two cores with the client.
func acrossRows() (rows []row) {
	for _, at := range []struct {
		name, title, workload string
		writePercent          int
	}{
		{"mget", "MGET of 10 keys", "mget", 0},
		{"mset", "MSET of 10 keys", "mget", 100},
		{"multi", "MULTI of 5 GETs or 5 SETs", "multi", 50},
	} {
		c, two := load.Default(), sharing(2, load.Default())
		c.Workload, c.WritePercent = at.workload, at.writePercent
		rows = append(rows,
			commandRow(at.name, at.title+", 2 shards", two, c, 2),
			throughputRow(at.name+"-p1", at.title+", 2 shards, no pipeline", two, c, 2))
	}
	return rows
}

// typeLoads is the usual load of each type of value.
func typeLoads() map[string]load.Config {
	hashes := collection("hash", 100_000, 10)
	hashes.ValueBytes = 16
	expiring := hashes
	expiring.Workload = "hash-expiry"
	return map[string]load.Config{
		"string":      load.Default(),
		"hash":        hashes,
		"hash-expiry": expiring,
		"list":        collection("list", 10_000, 1),
		"set":         collection("set", 10_000, 100),
		"stream":      collection("stream", 1000, 1),
		"zset":        collection("zset", 10_000, 100),
	}
}

func typeRows() []row {
	loads := typeLoads()
	hashes, expiring, lists, zsets := loads["hash"], loads["hash-expiry"], loads["list"], loads["zset"]
	messages, scripts := collection("publish", 1, 1), collection("evalsha", 100_000, 1)
	empty := setup{shards: 1}
	return []row{
		commandRow("hash", "HSET/HGET, 100,000 ten-field hashes", filled(hashes), hashes, 2.3),
		memoryRow("hash-memory", "100,000 hashes of ten 16-byte values", hashes, bytesPerKey, 0.9),
		commandRow("hash-expiry", "HSETEX/HGET, 100,000 hashes of ten fields that expire", filled(expiring), expiring, 2),
		memoryRow("hash-expiry-memory", "100,000 hashes of ten 16-byte values that expire", expiring, bytesPerKey, 1),
		commandRow("list", "LPUSH/RPOP, 10,000 lists", filled(lists), lists, 2.3),
		commandRow("set", "SADD, 10,000 growing sets of up to 100 members", empty, loads["set"], 2.3),
		commandRow("stream", "XADD, 1,000 streams", empty, loads["stream"], 2.3),
		commandRow("zset", "ZADD/ZRANGE of 10, 10,000 sorted sets of 100", filled(zsets), zsets, 2.3),
		memoryRow("zset-memory", "one sorted set of 1M members", collection("zset", 1, 1_000_000), bytesPerMember, 0.9),
		commandRow("publish", "PUBLISH to 10 subscribers", filled(messages), messages, 1),
		commandRow("evalsha", "EVALSHA of one GET", filled(scripts), scripts, 1),
	}
}

// valueRows keeps GET and SET apart, since in a mix the faster could hide the slower.
func valueRows(size string, bytes, keys int) []row {
	reads := withKeys(keys)
	reads.ValueBytes, reads.WritePercent = bytes, 0
	writes := reads
	writes.WritePercent = 100
	title := " of " + size + " values, one core each, no pipeline"
	return []row{
		throughputRow("get-"+size, "GET"+title, filled(reads), reads, 1),
		throughputRow("set-"+size, "SET"+title, filled(reads), writes, 1),
	}
}

func throughputRow(name, title string, s setup, c load.Config, goal float64) row {
	return row{name: name, title: title, setup: s, drive: drive{load: c}, metric: throughput, goal: goal}
}

func commandRow(name, title string, s setup, c load.Config, goal float64) row {
	return throughputRow(name, title+", pipeline 16", s, pipelined(c, 16), goal)
}

func memoryRow(name, title string, data load.Config, m metric, goal float64) row {
	return row{name: name, title: title + ", resident memory", setup: filled(data), metric: m, goal: goal}
}

func filled(data load.Config) setup { return setup{shards: 1, data: data} }

func sharing(shards int, data load.Config) setup {
	return setup{shards: shards, sharedCores: true, data: data}
}

func withKeys(keys int) load.Config {
	c := load.Default()
	c.Keys = keys
	return c
}

func pipelined(c load.Config, depth int) load.Config {
	c.Pipeline = depth
	return c
}

// collection is a workload with as many writes as reads.
func collection(workload string, keys, members int) load.Config {
	c := load.Default()
	c.Workload, c.Keys, c.Members, c.WritePercent = workload, keys, members, 50
	return c
}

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
