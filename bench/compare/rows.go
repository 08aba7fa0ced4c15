package main

import (
	"fmt"
	"io"
	"path"
	"slices"
	"text/tabwriter"

	"github.com/darterdb/darter/bench/load"
)

// A row is one line of the report.
type row struct {
	group, name string
	title       string
	setup       setup
	load        load.Config // for the metrics that run one
	metric      metric
	goal        float64 // for darter ÷ Redis; the metric says which side of it is good
}

// A setup is how the servers are started and filled.
type setup struct {
	shards      int
	sharedCores bool        // servers and client share two cores, rather than have one each
	flags       string      // more arguments for every server but the floor
	scenario    string      // keeps rows that need fresh servers from sharing them
	data        load.Config // what is written first; if nothing, every turn starts empty
	exposure    exposure
}

func allRows() []row {
	million := load.Default()
	tenMillion := million
	tenMillion.Keys = 10_000_000
	alone := million
	alone.Connections = 1
	shared := func(shards int) setup { return setup{shards: shards, sharedCores: true, data: million} }

	hashes := collection("hash", 100_000, 10)
	hashes.ValueBytes = 16
	lists, zsets, scripts := collection("list", 10_000, 1), collection("zset", 10_000, 100), collection("evalsha", 100_000, 1)
	empty := setup{shards: 1}

	return slices.Concat(
		group("strings", oneCoreRows("1M keys", million)...),
		group("shards",
			throughputRow("2-p16", "two shards sharing two cores with the client, pipeline 16", shared(2), pipelined(million, 16), 2),
			throughputRow("2-c1", "one connection, no pipeline, 2 shards", shared(2), alone, 0.95),
			throughputRow("8-c1", "one connection, no pipeline, 8 shards", shared(8), alone, 0.95),
		),
		group("types",
			commandRow("hash", "HSET/HGET, 100,000 ten-field hashes", filled(hashes), hashes, 2),
			memoryRow("hash-memory", "100,000 hashes of ten 16-byte values", hashes, bytesPerKey, 0.9),
			commandRow("list", "LPUSH/RPOP, 10,000 lists", filled(lists), lists, 2),
			commandRow("set", "SADD, 10,000 sets growing to 100 members", empty, collection("set", 10_000, 100), 2),
			commandRow("zset", "ZADD/ZRANGE of 10, 10,000 sorted sets of 100", filled(zsets), zsets, 2),
			memoryRow("zset-memory", "one sorted set of 1M members", collection("zset", 1, 1_000_000), bytesPerMember, 0.9),
			commandRow("stream", "XADD, 1,000 streams", empty, collection("stream", 1000, 1), 2),
			commandRow("publish", "PUBLISH to 10 subscribers", empty, collection("publish", 1, 1), 1),
			commandRow("evalsha", "EVALSHA of one GET", filled(scripts), scripts, 0.8),
		),
		exposureRows(),
		group("disk", diskRows(5_000_000)...),
		cacheRows(),
		replicaRows(1_000_000, 5_000_000),
		clusterRows(1_000_000, 2_000_000),
		group("10m", oneCoreRows("10M keys", tenMillion)...),
		group("10m", row{name: "pause", title: "10M keys, worst pause while filling", setup: filled(tenMillion), metric: worstPause, goal: 1}),
	)
}

// oneCoreRows is GET and SET with one core each for the server and the client.
func oneCoreRows(size string, data load.Config) []row {
	var speed, tail []row
	for _, at := range []struct {
		pipeline int
		goal     float64
	}{{16, 3.5}, {64, 6}, {1, 0.95}} {
		name, title := fmt.Sprintf("p%d", at.pipeline), fmt.Sprintf("%s, one core each, pipeline %d", size, at.pipeline)
		r := throughputRow(name, title, filled(data), pipelined(data, at.pipeline), at.goal)
		speed = append(speed, r)
		r.name, r.metric, r.goal = name+"-p99", p99, 1.2
		tail = append(tail, r)
	}
	return append(append(speed, tail...), memoryRow("memory", size, data, bytesPerKey, 0.65))
}

func throughputRow(name, title string, s setup, c load.Config, goal float64) row {
	return row{name: name, title: title, setup: s, load: c, metric: throughput, goal: goal}
}

func commandRow(name, title string, s setup, c load.Config, goal float64) row {
	return throughputRow(name, title+", pipeline 16", s, pipelined(c, 16), goal)
}

func memoryRow(name, title string, data load.Config, m metric, goal float64) row {
	return row{name: name, title: title + ", resident memory", setup: filled(data), metric: m, goal: goal}
}

func filled(data load.Config) setup { return setup{shards: 1, data: data} }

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

func group(name string, rows ...row) []row {
	for i := range rows {
		rows[i].group = name
	}
	return rows
}

func (r row) id() string { return r.group + "/" + r.name }

// selectRows keeps the rows whose group or id matches a pattern, or all if there is none.
func selectRows(rows []row, patterns []string) ([]row, error) {
	matches := func(r row, pattern string) bool {
		matched, err := path.Match(pattern, r.id())
		return pattern == r.group || matched && err == nil
	}
	for _, pattern := range patterns {
		if !slices.ContainsFunc(rows, func(r row) bool { return matches(r, pattern) }) {
			return nil, fmt.Errorf("no row or group matches %q; --list shows them", pattern)
		}
	}
	return slices.DeleteFunc(rows, func(r row) bool {
		return len(patterns) > 0 && !slices.ContainsFunc(patterns, func(pattern string) bool { return matches(r, pattern) })
	}), nil
}

func listRows(w io.Writer, rows []row) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, r := range rows {
		fmt.Fprintf(table, "%s\t%s\t%s %s\n", r.id(), r.title, r.metric.unit, r.goalText())
	}
	return table.Flush()
}
