package memory

import (
	"fmt"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/headroom"
)

// report is the server's use of memory, in bytes. Used is what the limit applies to:
// the heap at the start, the shards' footprints and the clients' buffers. Stacks and
// the program itself show only in rss.
type report struct {
	used, peak, overhead, rss   int64
	allocated, active, resident int64 // in the arenas: blocks, with their slabs, and with idle pages
	tables, objects, clients    int64
	compacting                  bool
}

func (m *service) report(c *engine.Exclusive) (r report) {
	for i, s := range c.Shards() {
		m.count(i, s)
		memory := s.Memory()
		r.allocated += memory.Used
		r.active += memory.Used + memory.Slack
		r.resident += memory.Used + memory.Slack + memory.Idle
		r.tables += memory.Tables
		r.objects += memory.Objects
		r.compacting = r.compacting || s.NeedsCompaction()
	}
	for _, s := range c.Engine.Sessions.All() {
		status := s.Status()
		r.clients += status.InputBytes + status.OutputBytes + status.TxBytes
	}
	r.used = m.startup + m.data.Load() + c.Engine.Sessions.BufferedBytes()
	r.overhead = r.used - (r.allocated - r.tables + r.objects)
	r.peak, r.rss = m.raisePeak(r.used), headroom.Resident()
	if r.rss == 0 {
		heap := runtimeFigures("/memory/classes/total:bytes", "/memory/classes/heap/released:bytes")
		r.rss = r.resident + heap[0] - heap[1]
	}
	return r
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
		{"rss_overhead", "rss-overhead", r.rss, r.resident + r.objects},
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
	size("maxmemory", rules.limit)
	info.Add("maxmemory_policy", policies[rules.number].name)
	for _, e := range r.excesses() {
		info.Add(e.field+"_ratio", fmt.Sprintf("%.2f", ratio(e.held, e.needed)))
		info.Add(e.field+"_bytes", e.held-e.needed)
	}
	info.Add("mem_clients_normal", r.clients)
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
