package main

import (
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// A row is one line of the report.
type row struct {
	group, name string
	title       string
	setup       setup
	drive       drive // for the metrics that run a load
	metric      metric
	goal        float64       // for darter ÷ the better peer; the metric says which side of it is good
	share       float64       // if set, this share of the reference server's rate also meets the goal
	timeout     time.Duration // if set, replaces rowTimeout
}

// A setup is how the servers are started and filled.
type setup struct {
	shards             int
	sharedCores        bool        // servers and client share two cores, rather than have one each
	flags              string      // more arguments for every server but the floor
	ioBackend          string      // darter's, if not the default
	scenario           string      // keeps rows that need fresh servers from sharing them
	data               load.Config // what is written first; if nothing, every turn starts empty
	exposure           exposure
	evictionsPerSecond int // caused by new keys, beside every load
}

// A drive is a load, and how it is put on the servers.
type drive struct {
	load     load.Config
	pace     pace
	stretch  int    // if set, a turn is this many times as long as usual
	ownKeys  bool   // the setup's data lacks them, so they are written first
	settings string // for CONFIG SET, first
}

func group(name string, rows ...row) []row {
	for i := range rows {
		rows[i].group = name
	}
	return rows
}

func (r row) id() string { return r.group + "/" + r.name }

// spec takes the name of the reference server, if there is one.
func (r row) spec(reference string) report.Spec {
	m := r.metric
	spec := report.Spec{ID: r.id(), Title: r.title, Unit: m.unit, Goal: r.goal, IsRate: m.isRate, IsAbsolute: m.isAbsolute, IsDifference: m.isDifference}
	if !r.isIn("goals") {
		spec.Reference, spec.Share = report.FloorName, report.FloorShare
	} else if r.share > 0 {
		spec.Reference, spec.Share = reference, r.share
	}
	return spec
}

func (r row) matches(pattern string) bool {
	matched, err := path.Match(pattern, r.id())
	return pattern == r.group || matched && err == nil
}

func rowIDs() (ids []string) {
	for _, r := range allRows() {
		ids = append(ids, r.id())
	}
	return ids
}

func (r row) shrunk(n int) row {
	r.setup.data = shrunk(r.setup.data, n)
	r.drive.load = shrunk(r.drive.load, n)
	return r
}

// shrunk has about 1/n of a load's keys, members and connections, where it has many.
func shrunk(c load.Config, n int) load.Config {
	for _, size := range []*int{&c.Keys, &c.Members, &c.Connections} {
		*size = max(*size/n, min(*size, 100))
	}
	return c
}

// selectRows keeps the rows whose selection, group or id matches a pattern, or all if there is none.
func selectRows(rows []row, patterns []string) ([]row, error) {
	matches := func(r row, pattern string) bool { return r.isIn(pattern) || r.matches(pattern) }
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
		fmt.Fprintf(table, "%s\t%s\t%s %s\n", r.id(), r.title, r.metric.unit, r.spec("").GoalText())
	}
	return table.Flush()
}

// pageSections is what docs/performance.md shows.
var pageSections = []report.Section{
	{Heading: "One core", IDs: strings.Fields(`strings/p1 strings/p16 strings/p64 syscall/p1 syscall/p16 tls/p16 values/get-100KB values/set-100KB
		redis-benchmark/get redis-benchmark/set`)},
	{Heading: "Other commands, on one core", IDs: strings.Fields("types/hash types/hash-expiry types/list types/set types/stream types/zset types/publish types/evalsha bullmq/1")},
	{Heading: "Two cores, shared with the client", IDs: strings.Fields("shards/2-c1 shards/2-c50 shards/2-p16 across/mget")},
	{Heading: "Latency", IDs: strings.Fields("latency/p1-p99 latency/p1-p999 latency/p16-p99 pause/10m")},
	{Heading: "Memory and disk", IDs: strings.Fields("strings/memory types/hash-memory types/hash-expiry-memory types/zset-memory disk/everysec")},
}

// goalPatterns is the rows that say whether darter is well ahead of its peers. The floor excuses none of them.
var goalPatterns = strings.Fields(`strings/p1 strings/p16 strings/p64 syscall types/hash types/list types/set types/stream types/zset
	redis-benchmark shards/2-c* cost engine latency/p1-* latency/p16-* pause`)

// isIn reports whether the row belongs to the selection with that name.
func (r row) isIn(selection string) bool {
	switch selection {
	case "page":
		return slices.ContainsFunc(pageSections, func(s report.Section) bool { return slices.Contains(s.IDs, r.id()) })
	case "goals":
		return slices.ContainsFunc(goalPatterns, r.matches)
	}
	return false
}
