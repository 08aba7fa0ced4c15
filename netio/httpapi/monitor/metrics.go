package monitor

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/engine/stats"
)

var (
	buildInfo = describe("build_info", "Always 1.", "version")
	sampleAge = describe("sample_age_seconds", "The age of these figures. It grows while a script holds the shards.")

	calls    = describe("commands_total", "Calls of each command.", "command")
	failed   = describe("commands_failed_total", "Calls that ran and gave an error.", "command")
	rejected = describe("commands_rejected_total", "Calls that were refused before they ran.", "command")
	writes   = describe("writes_total", "Calls of commands that write.")
	duration = describe("command_duration_seconds", "The time to run a command. Of a fast one, a sample of the calls is timed.", "command")

	evicted      = describe("evicted_keys_total", "Keys evicted under each policy.", "policy")
	keys         = describe("keys", "Keys in each database that has any.", "db")
	expiringKeys = describe("expiring_keys", "Keys that have a time to live.", "db")

	shardCalls  = describe("shard_commands_total", "Commands that each shard ran.", "shard")
	shardKeys   = describe("shard_keys", "Keys in each shard.", "shard")
	shardMemory = describe("shard_memory_bytes", "Memory that each shard's keys and values use.", "shard")

	lagBytes   = describe("replica_lag_bytes", "What each replica has yet to acknowledge.", "replica")
	lagSeconds = describe("replica_lag_seconds", "The age of the oldest write that each replica has yet to acknowledge.", "replica")
)

// Metrics returns the handler of /metrics.
func (m *Monitor) Metrics() http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{m})
	// Go's own collector is left out, since it stops the world at every scrape.
	registry.MustRegister(collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: "darter"}))
	const maxScrapes = 8
	// Compressing would cost more than all the rest.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, DisableCompression: true})
}

type collector struct{ *Monitor }

// Describe names nothing, which spares each scrape the registry's check against it.
func (collector) Describe(chan<- *prometheus.Desc) {}

func (c collector) Collect(to chan<- prometheus.Metric) {
	s, _ := c.sample(context.Background(), 0)
	out, info := output(to), s.info()
	out.gauge(buildInfo, 1, engine.Version)
	out.gauge(sampleAge, time.Since(s.at).Seconds())
	for _, f := range fields {
		to <- prometheus.MustNewConstMetric(f.desc, f.kind, f.read(info))
	}
	out.commands(s.stats)
	out.evictions(info)
	out.replicas(info)
	out.cluster(info)
	out.problems(c.problems())
	for index, db := range info.Numbered("db") {
		out.gauge(keys, db.Number("keys"), index)
		out.gauge(expiringKeys, db.Number("expires"), index)
	}
	for index, shard := range info.Numbered("shard") {
		out.counter(shardCalls, shard.Number("commands"), index)
		out.gauge(shardKeys, shard.Number("keys"), index)
		out.gauge(shardMemory, shard.Number("used_memory"), index)
	}
}

type output chan<- prometheus.Metric

func (out output) gauge(desc *prometheus.Desc, value float64, labels ...string) {
	out <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labels...)
}

func (out output) counter(desc *prometheus.Desc, value float64, labels ...string) {
	out <- prometheus.MustNewConstMetric(desc, prometheus.CounterValue, value, labels...)
}

func (out output) commands(stats executor.Stats) {
	var written int64
	for cmd, s := range stats.Commands {
		if cmd.Flags&command.Write != 0 {
			written += s.Calls
		}
		out.counter(calls, float64(s.Calls), cmd.Name)
		out.counter(failed, float64(s.Failed), cmd.Name)
		out.counter(rejected, float64(s.Rejected), cmd.Name)
		if s.Latency != nil {
			out <- prometheus.MustNewConstHistogram(duration, uint64(s.Timed), s.TimedTotal.Seconds(), buckets(s.Latency), cmd.Name)
		}
	}
	out.counter(writes, float64(written))
}

// buckets end at powers of two nanoseconds, where the engine's own do, so their counts are exact.
func buckets(h *stats.Histogram) map[float64]uint64 {
	const first, last, step = 256 * time.Nanosecond, 5 * time.Second, 4
	counts, seen, bound := map[float64]uint64{}, uint64(0), first
	for i := 0; i < len(h) && bound < last; i++ {
		seen += uint64(h[i])
		if h.UpperBound(i)+1 == bound {
			counts[bound.Seconds()] = seen
			bound *= step
		}
	}
	return counts
}

// evictions includes the policy in force, so that its series starts from zero.
func (out output) evictions(info Fields) {
	counts := map[string]float64{cmp.Or(info["maxmemory_policy"], "noeviction"): 0}
	for name := range info {
		if policy, ok := strings.CutPrefix(name, "evicted_keys_"); ok {
			counts[strings.ReplaceAll(policy, "_", "-")] = info.Number(name)
		}
	}
	for policy, count := range counts {
		out.counter(evicted, count, policy)
	}
}

// replicas gives the worst lag at each address: replicas announce their own, so
// two may have the same, which would fail the whole scrape.
func (out output) replicas(info Fields) {
	worst := map[string][2]float64{}
	for _, replica := range info.Numbered("slave") {
		address := strings.ToValidUTF8(net.JoinHostPort(replica["ip"], replica["port"]), "?")
		lag := worst[address]
		worst[address] = [2]float64{max(lag[0], replica.Number("lag_bytes")), max(lag[1], replica.Number("lag_ms"))}
	}
	for address, lag := range worst {
		out.gauge(lagBytes, lag[0], address)
		out.gauge(lagSeconds, lag[1]/1000, address)
	}
}
