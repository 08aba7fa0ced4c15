package memory

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/headroom"
)

// report is the server's use of memory, in bytes. Used is the heap at the start, the shards'
// footprints, what clients hold and the engine's overhead. The program itself shows only in rss.
type report struct {
	used, peak, overhead, rss int64
	// notCounted is the part of used that the limit does not apply to.
	notCounted int64
	// These are of the arenas and the Go heap together: what is in use, that with the
	// gaps in its pages, and that with idle pages and the runtime's own memory.
	allocated, active, resident int64
	clients                     int64
	parts                       [engine.Purposes]int64
	compacting                  bool
}

func (m *service) report(c *engine.Exclusive) (r report) {
	var dataset int64
	for i, s := range c.Shards() {
		m.count(i, s)
		memory := s.Memory()
		r.allocated += memory.Used
		r.active += memory.Used + memory.Slack
		r.resident += memory.Used + memory.Slack + memory.Idle
		dataset += memory.Used - memory.Tables + memory.Objects
		r.compacting = r.compacting || s.NeedsCompaction()
	}
	heap := runtimeFigures("/memory/classes/heap/objects:bytes", "/memory/classes/heap/unused:bytes",
		"/memory/classes/total:bytes", "/memory/classes/heap/released:bytes")
	r.allocated += heap[0]
	r.active += heap[0] + heap[1]
	r.resident += heap[2] - heap[3]

	r.parts, _ = m.countOverhead()
	held := c.Engine.Sessions.Memory().Held
	r.clients = held + r.parts[engine.ForConnections]
	r.used = m.withoutClients() + held
	r.notCounted = max(r.used-m.used(m.rules.Load()), 0)
	r.overhead = r.used - dataset
	r.peak, r.rss = m.raisePeak(r.used), cmp.Or(headroom.Resident(), r.resident)
	return r
}

// namedParts are the parts of the overhead under INFO's name and MEMORY STATS's. Those
// with no field are in INFO already, among the scripts'.
var namedParts = []struct {
	purpose     engine.Purpose
	field, stat string
}{
	{engine.ForScripts, "", "lua.caches"},
	{engine.ForFunctions, "", "functions.caches"},
	{engine.ForTracking, "mem_tracking", "tracking.table"},
	{engine.ForLeases, "mem_leases", "leases"},
	{engine.ForLogs, "mem_logs", "logs"},
	{engine.ForUsers, "mem_users", "users"},
}

// excess is how much more is held than needed, under INFO's name and MEMORY STATS's.
type excess struct {
	field, stat  string
	held, needed int64
}

func (r report) excesses() []excess {
	return []excess{
		{"allocator_frag", "allocator-fragmentation", r.active, r.allocated},
		{"allocator_rss", "allocator-rss", r.resident, r.active},
		{"rss_overhead", "rss-overhead", r.rss, r.resident},
		{"mem_fragmentation", "fragmentation", r.rss, r.used},
	}
}

func ratio(a, b int64) float64 { return float64(max(a, 1)) / float64(max(b, 1)) }

func percentage(part, whole int64) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

func (m *service) writeMemory(c *engine.Exclusive, info *engine.Info) {
	r, rules := m.report(c), m.rules.Load()
	size := func(name string, bytes int64) {
		info.Add(name, bytes)
		info.Add(name+"_human", humanBytes(bytes))
	}
	size("used_memory", r.used)
	size("used_memory_rss", r.rss)
	size("used_memory_peak", r.peak)
	info.Add("used_memory_peak_perc", fmt.Sprintf("%.2f%%", percentage(r.used, r.peak)))
	info.Add("used_memory_overhead", r.overhead)
	info.Add("used_memory_startup", m.startup)
	info.Add("used_memory_dataset", r.used-r.overhead)
	info.Add("used_memory_dataset_perc", fmt.Sprintf("%.2f%%", percentage(r.used-r.overhead, r.used-m.startup)))
	info.Add("allocator_allocated", r.allocated)
	info.Add("allocator_active", r.active)
	info.Add("allocator_resident", r.resident)
	size("total_system_memory", headroom.Machine())
	size("process_memory_limit", headroom.Available())
	size("maxmemory", rules.limit)
	info.Add("maxmemory_policy", policies[rules.number].name)
	for _, e := range r.excesses() {
		info.Add(e.field+"_ratio", fmt.Sprintf("%.2f", ratio(e.held, e.needed)))
		info.Add(e.field+"_bytes", e.held-e.needed)
	}
	info.Add("mem_not_counted_for_evict", r.notCounted)
	info.Add("mem_clients_normal", r.clients)
	for _, part := range namedParts {
		if part.field != "" {
			info.Add(part.field, r.parts[part.purpose])
		}
	}
	info.Add("mem_allocator", "darter-arena")
	running := 0
	if r.compacting {
		running = 1
	}
	info.Add("active_defrag_running", running)
}

func (m *service) writeStats(_ *engine.Exclusive, info *engine.Info) {
	var byPolicy [len(policies)]int64
	var evicted int64
	for i := range m.shards {
		for number, keys := range m.shards[i].evicted {
			byPolicy[number] += keys
			evicted += keys
		}
	}
	info.Add("evicted_keys", evicted)
	for number, p := range policies {
		if p.name != noEviction {
			info.Add("evicted_keys_"+strings.ReplaceAll(p.name, "-", "_"), byPolicy[number])
		}
	}
	info.Add("evicted_clients", m.closedClients.Load())
	current, total := m.timeOverLimit()
	info.Add("total_eviction_exceeded_time", total.Milliseconds())
	info.Add("current_eviction_exceeded_time", current.Milliseconds())
}

func humanBytes(bytes int64) string {
	const units = "KMGTP"
	if bytes < 1024 {
		return fmt.Sprintf("%dB", bytes)
	}
	size, unit := float64(bytes)/1024, 0
	for ; size >= 1024 && unit < len(units)-1; unit++ {
		size /= 1024
	}
	return fmt.Sprintf("%.2f%c", size, units[unit])
}
