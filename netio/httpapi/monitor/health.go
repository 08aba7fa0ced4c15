package monitor

import (
	"cmp"
	"context"
	"math"
	"strings"
	"time"
)

// healthMaxAge bounds how often strangers can make the shards stop for a sample.
const healthMaxAge = 100 * time.Millisecond

// Health is the answer to /health.
type Health struct {
	Status           string  `json:"status"`
	Role             string  `json:"role"`
	MemoryUsedMB     float64 `json:"memory_used_mb"`
	MemoryTotalMB    float64 `json:"memory_total_mb"`
	MemoryPercent    float64 `json:"memory_percent"`
	OpsPerSecond     int64   `json:"ops_per_sec"`
	ConnectedSlaves  int64   `json:"connected_slaves"`
	ReplicationLagMs int64   `json:"replication_lag_ms"`
	LogSizeMB        float64 `json:"aof_size_mb"`
	LastSave         int64   `json:"rdb_last_save"`
	// Problems is nil outside a cluster.
	Problems []Problem `json:"problems,omitzero"`
}

// Health describes the server.
func (m *Monitor) Health(ctx context.Context) Health {
	s, fresh := m.sample(ctx, healthMaxAge)
	info := s.info()
	const megabyte = 1 << 20
	hundredths := func(x float64) float64 { return math.Round(x*100) / 100 }
	used, total := info.Number("used_memory"), memoryTotal(info)
	lag := info.Number("slave_lag_ms")
	for _, replica := range info.Numbered("slave") {
		lag = max(lag, replica.Number("lag_ms"))
	}
	h := Health{
		Status: status(info, fresh, m.Ready()), Role: cmp.Or(info["role"], "master"),
		MemoryUsedMB: hundredths(used / megabyte), MemoryTotalMB: hundredths(total / megabyte),
		OpsPerSecond: int64(info.Number("instantaneous_ops_per_sec")), ConnectedSlaves: int64(info.Number("connected_slaves")),
		ReplicationLagMs: int64(lag), LogSizeMB: hundredths(info.Number("aof_current_size") / megabyte),
		LastSave: int64(info.Number("rdb_last_save_time")), Problems: m.problems(),
	}
	if h.Status == "ok" && len(h.Problems) > 0 {
		h.Status = "degraded"
	}
	if total > 0 {
		h.MemoryPercent = hundredths(100 * used / total)
	}
	return h
}

// memoryTotal is the limit that the server would meet first.
func memoryTotal(info Fields) float64 {
	available := info.Number("process_memory_limit")
	return min(cmp.Or(info.Number("maxmemory"), available), available)
}

func status(info Fields, fresh bool, refusal error) string {
	refused := func(code string) bool { return refusal != nil && strings.HasPrefix(refusal.Error(), code) }
	switch {
	case refused("LOADING"):
		return "loading"
	case refused("BUSY") || !fresh:
		return "busy"
	case refusal != nil, info["master_link_status"] == "down", info["rdb_last_bgsave_status"] == "err",
		info["aof_last_write_status"] == "err", info["aof_last_bgrewrite_status"] == "err":
		return "degraded"
	}
	return "ok"
}
