package server

import (
	"fmt"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/stats"
)

const (
	// ticksPerSecond is the pace of the Tick hook.
	ticksPerSecond = 10
	// rateTicks is how far back the instantaneous rates look.
	rateTicks = 16
)

type trafficSample struct {
	at time.Time
	stats.TrafficTotals
}

// trafficHistory keeps the totals of the latest ticks, oldest first.
type trafficHistory struct {
	mu      sync.Mutex
	samples []trafficSample
}

func addStatsInfo(e *engine.Engine) {
	h := new(trafficHistory)
	e.Hook(engine.Hooks{Tick: func() { h.add(e.Sessions.Traffic()) }, ResetStats: h.reset})
	e.AddInfo("Stats", h.write)
}

func (h *trafficHistory) add(totals stats.TrafficTotals) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.samples = append(h.samples[max(len(h.samples)-rateTicks, 0):], trafficSample{time.Now(), totals})
}

func (h *trafficHistory) reset(*engine.Exclusive) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.samples = nil
}

// rates returns commands, and kilobytes in and out, per second.
func (h *trafficHistory) rates() (commands, in, out float64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.samples) < 2 {
		return 0, 0, 0
	}
	first, last := h.samples[0], h.samples[len(h.samples)-1]
	rate := func(from, to int64) float64 { return float64(to-from) / last.at.Sub(first.at).Seconds() }
	return rate(first.Commands, last.Commands), rate(first.BytesIn, last.BytesIn) / 1024, rate(first.BytesOut, last.BytesOut) / 1024
}

func (h *trafficHistory) write(c *engine.Exclusive, info *engine.Info) {
	traffic, stats := c.Engine.Sessions.Traffic(), c.Stats()
	commands, in, out := h.rates()
	var processed int64
	for _, s := range stats.Commands {
		processed += s.Calls
	}
	info.Add("total_connections_received", traffic.Accepted)
	info.Add("total_commands_processed", processed)
	info.Add("instantaneous_ops_per_sec", int64(commands))
	info.Add("total_net_input_bytes", traffic.BytesIn)
	info.Add("total_net_output_bytes", traffic.BytesOut)
	info.Add("instantaneous_input_kbps", fmt.Sprintf("%.2f", in))
	info.Add("instantaneous_output_kbps", fmt.Sprintf("%.2f", out))
	info.Add("rejected_connections", traffic.Rejected)
	info.Add("expired_subkeys", stats.ExpiredElements)
	info.Add("expired_subkeys_active", stats.ActivelyExpiredElements)
	info.Add("expired_keys", stats.Expired)
	info.Add("keyspace_hits", stats.Hits)
	info.Add("keyspace_misses", stats.Misses)
	info.Add("total_error_replies", stats.Errors)
	info.Add("total_reads_processed", traffic.Reads)
	info.Add("total_writes_processed", traffic.Writes)
	info.Add("client_query_buffer_limit_disconnections", traffic.QueryLimitCloses)
	info.Add("client_output_buffer_limit_disconnections", traffic.OutputLimitCloses)
}
