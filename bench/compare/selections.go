package main

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/bench/compare/report"
)

// pageSections is what docs/performance.md shows.
var pageSections = []report.Section{
	{Heading: "One core", IDs: strings.Fields(`strings/p1 strings/p16 strings/p64 syscall/p1 syscall/p16 tls/p16 values/get-100KB values/set-100KB
		redis-benchmark/get redis-benchmark/set`)},
	{Heading: "Other commands, on one core", IDs: strings.Fields("types/hash types/list types/set types/stream types/zset types/publish types/evalsha bullmq/1")},
	{Heading: "Two cores, shared with the client", IDs: strings.Fields("shards/2-c1 shards/2-c50 shards/2-p16 across/mget")},
	{Heading: "Latency", IDs: strings.Fields("latency/p1-p99 latency/p1-p999 latency/p16-p99 pause/10m")},
	{Heading: "Memory and disk", IDs: strings.Fields("strings/memory types/hash-memory types/zset-memory disk/everysec")},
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
