package memory

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"
)

const (
	// The heap may grow by at least this much between garbage collections. The floor rises
	// while they come faster than busyCycles a tick, and sinks when they stop.
	minHeadroom = 4 << 20
	maxFloor    = 32 << 20
	busyCycles  = 2
	// Under a limit the large collections get this share of their size, half of what
	// the budget adds for them, and all else at most this share of the limit.
	objectsDivisor = 8
	limitDivisor   = 32
	// Scripts, tracked keys and other tables are slow to scan. They get this share of their size, which
	// the budget adds for them, so that the collector's work stays in proportion to what is allocated.
	tablesDivisor = 2
	// The heap's slack takes at most this share of the limit from the keys.
	maxSlackDivisor = 4
	// minPurgeBytes of garbage are worth a garbage collection of their own.
	minPurgeBytes = 6 << 20
	// A purge is followed by a rest of this many times its length.
	purgeRest = 8
)

// heap paces the garbage collector. Left alone, it would let the heap grow to twice
// the large collections, and keep the pages of deleted ones for minutes. They hold
// few pointers, so collecting them often is cheap.
type heap struct {
	purgeWanted atomic.Bool
	resting     atomic.Bool

	// These belong to the tick.
	last    heapSample
	percent int64
	floor   int64
	base    int64 // the least held since the last purge, beside collections and buffers
}

type heapSample struct{ live, held, gaps, allocated, cycles int64 }

func runtimeFigures(names ...string) []int64 {
	samples, figures := make([]metrics.Sample, len(names)), make([]int64, len(names))
	for i, name := range names {
		samples[i].Name = name
	}
	metrics.Read(samples)
	for i, sample := range samples {
		figures[i] = int64(sample.Value.Uint64())
	}
	return figures
}

func startupBytes() int64 { return runtimeFigures("/memory/classes/heap/objects:bytes")[0] }

func sampleHeap() heapSample {
	f := runtimeFigures("/gc/heap/live:bytes", "/gc/heap/allocs:bytes", "/gc/cycles/automatic:gc-cycles",
		"/memory/classes/heap/objects:bytes", "/memory/classes/heap/unused:bytes", "/memory/classes/heap/free:bytes")
	return heapSample{live: f[0], allocated: f[1], cycles: f[2], held: f[3] + f[4] + f[5], gaps: f[4]}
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
	forObjects, forRest := objects/objectsDivisor, max(now.live-objects-tables, h.floor)
	if limit > 0 {
		forRest = min(forRest, limit/limitDivisor+buffers/objectsDivisor)
	} else {
		forObjects *= 2
	}
	h.setHeadroom(max(forObjects+tables/tablesDivisor+forRest, minHeadroom), max(now.live, objects))

	beyond := max(now.held-objects-buffers-tables, 0)
	h.base = min(h.base, beyond)
	// While the heap is busy the collector runs anyway, and its pages are reused.
	garbage := beyond - h.base
	due := garbage > forObjects+minPurgeBytes && allocated < garbage/8
	if !h.resting.Load() && (h.purgeWanted.Swap(false) || due) {
		h.base = beyond
		h.resting.Store(true)
		go h.purge()
	}
	// Evicting large collections frees only the gaps that they can have caused.
	return min(max(now.gaps-forObjects/2-minHeadroom/2, 0), 2*objects)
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

func (h *heap) purge() {
	start := time.Now()
	runtime.GC() // pooled buffers outlast one collection
	debug.FreeOSMemory()
	time.Sleep(purgeRest * time.Since(start))
	h.resting.Store(false)
}
