package memory

import (
	"os"
	"runtime/debug"
	"runtime/metrics"

	"github.com/darterdb/darter/engine"
)

const (
	// The heap may grow by at least this much between garbage collections. The floor rises
	// while they come faster than busyCycles a tick, and sinks when they stop.
	minHeadroom = 4 << 20
	maxFloor    = 32 << 20
	busyCycles  = 2
	// Otherwise it may grow by this share of its size, which a shard's footprint allows for garbage.
	heapDivisor = 8
	// Under a limit, what is not a large collection gets at most this share of the limit on top.
	limitDivisor = 32
	// Scripts, tracked keys and other tables are slow to scan. They get this share of their size, which
	// the budget adds for them, so that the collector's work stays in proportion to what is allocated.
	tablesDivisor = 2
	// The heap's slack takes at most this share of the limit from the keys.
	maxSlackDivisor = 4
)

// heap paces the garbage collector. Left alone, it would let the heap grow to twice
// the large collections. They hold few pointers, so collecting them often is cheap.
type heap struct {
	purger

	// These belong to the tick.
	last    heapSample
	percent int64
	floor   int64
}

type heapSample struct{ live, scanned, held, gaps, allocated, cycles int64 }

func readRuntime(names ...string) []metrics.Sample {
	samples := make([]metrics.Sample, len(names))
	for i, name := range names {
		samples[i].Name = name
	}
	metrics.Read(samples)
	return samples
}

func runtimeFigures(names ...string) []int64 {
	figures := make([]int64, len(names))
	for i, sample := range readRuntime(names...) {
		figures[i] = int64(sample.Value.Uint64())
	}
	return figures
}

func startupBytes() int64 { return runtimeFigures("/memory/classes/heap/objects:bytes")[0] }

func sampleHeap() heapSample {
	f := runtimeFigures("/gc/heap/live:bytes", "/gc/scan/heap:bytes", "/gc/heap/allocs:bytes", "/gc/cycles/automatic:gc-cycles",
		"/memory/classes/heap/objects:bytes", "/memory/classes/heap/unused:bytes", "/memory/classes/heap/free:bytes")
	return heapSample{live: f[0], scanned: f[1], allocated: f[2], cycles: f[3], held: f[4] + f[5] + f[6], gaps: f[5]}
}

// pace is called at each tick, with the sizes of the large collections, of what clients hold
// and of the engine's tables. It returns the heap's slack: the gaps in its pages, beyond
// those that the garbage between two runs of the collector accounts for.
func (h *heap) pace(objects, buffers, tables, limit int64) (slack int64) {
	now := sampleHeap()
	allocated, cycles := now.allocated-h.last.allocated, now.cycles-h.last.cycles
	h.last = now

	if cycles > busyCycles {
		h.floor = min(2*h.floor, maxFloor)
	} else if allocated < h.floor/8 {
		h.floor /= 2
	}
	h.floor = max(h.floor, minHeadroom)

	// A value that is being loaded is in the live heap, and not yet among the objects.
	size := max(now.live, objects)
	rest := max(size-objects-tables, 0)
	// What is rich in pointers, such as a script's tables, is costly to collect, and may double.
	forPointers := min(rest, now.scanned)
	floor := h.floor
	if limit > 0 {
		forPointers = min(forPointers, limit/limitDivisor)
		floor = min(floor, limit/limitDivisor)
	}
	h.setHeadroom(max((objects+rest)/heapDivisor+tables/tablesDivisor+forPointers, floor, minHeadroom), size)
	h.purgeIfDue(allocated, objects, max(now.held-objects-buffers-tables, 0))

	// Evicting large collections frees only the gaps that they can have caused.
	return min(max(now.gaps-objects/heapDivisor/2-minHeadroom/2, 0), 2*objects)
}

// setHeadroom leaves the collector to GOGC if that is set, and ignores small
// changes, since each stops the world for a moment.
func (h *heap) setHeadroom(bytes, live int64) {
	percent := max(100*bytes/max(live, minHeadroom), 1)
	if max(percent-h.percent, h.percent-percent) > h.percent/8 && os.Getenv("GOGC") == "" {
		h.percent = percent
		debug.SetGCPercent(int(percent))
	}
}

// writeCollector reports the runtime's own estimate, of marking, pauses and giving pages back.
func writeCollector(_ *engine.Exclusive, info *engine.Info) {
	samples := readRuntime("/gc/cycles/total:gc-cycles", "/cpu/classes/gc/total:cpu-seconds", "/cpu/classes/scavenge/total:cpu-seconds")
	info.Add("gc_cycles", int64(samples[0].Value.Uint64()))
	info.Add("gc_cpu_usec", int64(1e6*(samples[1].Value.Float64()+samples[2].Value.Float64())))
}
