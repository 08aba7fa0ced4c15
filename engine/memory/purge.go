package memory

import (
	"runtime"
	"runtime/debug"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	// A heap that is in use is purged once it holds minPurgeBytes, and this share of the large
	// collections, more than it needs. That is more than builds up between two collections.
	excessDivisor = 6
	minPurgeBytes = 6 << 20
	// Any purge is followed by a rest of this many times its length.
	purgeRest = 8

	// The heap is quiet when less than quietBytes were allocated or dropped in quietTicks.
	quietBytes = 128 << 10
	quietTicks = 10
	// It is then purged if minTurnoverBytes, and this share of the large collections, were since the last purge.
	minTurnoverBytes = 1 << 20
	turnoverDivisor  = 128
	// That is never urgent, so it waits for this many times the CPU time that the last purge took.
	quietRest = 50
)

// purger collects garbage out of turn, and gives the free pages back to the system.
// Left alone, the runtime would keep them for minutes.
type purger struct {
	purgeWanted atomic.Bool
	resting     atomic.Bool
	quietAfter  atomic.Pointer[time.Time]

	// These belong to the tick.
	objects  int64
	base     int64 // the least held since the last purge, beside collections and buffers
	turnover int64 // allocated or dropped since the last purge
	recent   int64 // the same, in the last quietFor ticks
	quietFor int
}

// purgeIfDue takes what was allocated in this tick, the size of the large collections, and
// what the heap holds beside them, the clients' buffers and the engine's tables.
func (p *purger) purgeIfDue(allocated, objects, beyond int64) {
	turnover := allocated + max(p.objects-objects, 0)
	p.objects = objects
	p.turnover += turnover
	p.recent += turnover
	p.quietFor++
	if p.recent > quietBytes {
		p.recent, p.quietFor = 0, 0
	}
	p.base = min(p.base, beyond)
	if p.resting.Load() {
		return
	}

	// While the heap is busy the collector runs anyway, and its pages are reused.
	excess := beyond - p.base
	excessive := excess > objects/excessDivisor+minPurgeBytes && allocated < excess/8
	if p.purgeWanted.Swap(false) || excessive || p.hasGoneQuiet() {
		p.base, p.turnover = beyond, 0
		p.resting.Store(true)
		go p.purge()
	}
}

func (p *purger) hasGoneQuiet() bool {
	if p.quietFor < quietTicks || p.turnover < max(p.objects/turnoverDivisor, minTurnoverBytes) {
		return false
	}
	after := p.quietAfter.Load()
	return after == nil || time.Now().After(*after)
}

func (p *purger) purge() {
	start, startCPU := time.Now(), processCPU()
	runtime.GC() // pooled buffers outlast one collection
	debug.FreeOSMemory()
	p.quietAfter.Store(new(time.Now().Add(quietRest * (processCPU() - startCPU))))
	time.Sleep(purgeRest * time.Since(start))
	p.resting.Store(false)
}

func processCPU() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for bad arguments
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
