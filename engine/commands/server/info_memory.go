package server

import (
	"fmt"
	"os"
	"runtime/metrics"
	"strings"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
)

// memoryInfo counts as used what the server has asked for and still needs: the heap
// that it started with, keys and values, and clients' buffers. Garbage, stacks and
// the program itself show only in the resident size.
type memoryInfo struct {
	startup int64
	peak    atomic.Int64
}

func addMemoryInfo(e *engine.Engine) {
	m := new(memoryInfo)
	e.OnStart(func() { m.startup = runtimeBytes("/memory/classes/heap/objects:bytes") })
	ticks := 0
	e.OnTick(func() {
		if ticks++; ticks%ticksPerSecond == 0 {
			m.samplePeak(e)
		}
	})
	e.OnResetStats(func(*engine.Call) { m.peak.Store(0) })
	e.AddInfo("Memory", m.write)
}

func (m *memoryInfo) samplePeak(e *engine.Engine) {
	var data atomic.Int64
	e.OnEachShard(func(c *engine.Call) {
		for _, s := range c.Shards() {
			memory := s.Memory()
			data.Add(memory.Used + memory.Objects)
		}
	}, func() { m.raisePeak(m.startup + data.Load()) })
}

func (m *memoryInfo) raisePeak(used int64) (peak int64) {
	for {
		if peak = m.peak.Load(); peak >= used || m.peak.CompareAndSwap(peak, used) {
			return max(peak, used)
		}
	}
}

func (m *memoryInfo) write(c *engine.Call, info *engine.Info) {
	var allocated, slack, idle, tables, objects, clients int64
	for _, s := range c.Shards() {
		memory := s.Memory()
		allocated, slack, idle = allocated+memory.Used, slack+memory.Slack, idle+memory.Idle
		tables, objects = tables+memory.Tables, objects+memory.Objects
	}
	for _, s := range c.Engine.Sessions() {
		status := s.Status()
		clients += status.InputBytes + status.OutputBytes + status.TxBytes
	}
	used, overhead := m.startup+allocated+objects+clients, m.startup+tables+clients
	active, resident := allocated+slack, allocated+slack+idle
	peak, rss := m.raisePeak(used), procBytes("/proc/self/status", "VmRSS:")
	if rss == 0 {
		rss = resident + runtimeBytes("/memory/classes/total:bytes") - runtimeBytes("/memory/classes/heap/released:bytes")
	}

	size := func(name string, bytes int64) {
		info.Add(name, bytes)
		info.Add(name+"_human", humanBytes(bytes))
	}
	percent := func(name string, part, whole int64) {
		info.Add(name, fmt.Sprintf("%.2f%%", 100*float64(part)/float64(max(whole, 1))))
	}
	excess := func(name string, held, needed int64) {
		info.Add(name+"_ratio", fmt.Sprintf("%.2f", float64(max(held, 1))/float64(max(needed, 1))))
		info.Add(name+"_bytes", held-needed)
	}
	size("used_memory", used)
	size("used_memory_rss", rss)
	size("used_memory_peak", peak)
	percent("used_memory_peak_perc", used, peak)
	info.Add("used_memory_overhead", overhead)
	info.Add("used_memory_startup", m.startup)
	info.Add("used_memory_dataset", used-overhead)
	percent("used_memory_dataset_perc", used-overhead, used-m.startup)
	info.Add("allocator_allocated", allocated)
	info.Add("allocator_active", active)
	info.Add("allocator_resident", resident)
	size("total_system_memory", procBytes("/proc/meminfo", "MemTotal:"))
	excess("allocator_frag", active, allocated)
	excess("allocator_rss", resident, active)
	excess("rss_overhead", rss, used+slack+idle)
	excess("mem_fragmentation", rss, used)
	info.Add("mem_clients_normal", clients)
	info.Add("mem_allocator", "darter-arena")
}

func runtimeBytes(metric string) int64 {
	sample := []metrics.Sample{{Name: metric}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

// procBytes reads a "Name: 123 kB" line, and gives 0 where there is no procfs.
func procBytes(path, label string) int64 {
	text, _ := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(text), label)
	var kilobytes int64
	if _, err := fmt.Sscan(rest, &kilobytes); err != nil {
		return 0
	}
	return kilobytes << 10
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
