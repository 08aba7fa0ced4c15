package headroom

import (
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// The reserve is minReserve, or one part in heapDivisor of Go's heap if that is more.
	// On a tiny machine it is one part in tinyDivisor of all the memory.
	minReserve  = 32 << 20
	heapDivisor = 16
	tinyDivisor = 8
	// It is at most one part in gapDivisor of what maxmemory leaves, if that is at least minGap.
	// Less would not hold even the idle server, so such a limit protects nothing.
	gapDivisor = 8
	minGap     = 16 << 20
	// The next look comes after one part in creditDivisor of the spare memory has been
	// counted. That allows for requests that take several times their size.
	creditDivisor = 16
	maxCredit     = 64 << 20
	// While memory is short, a collection is followed by a rest of this many times its length.
	shortRest = 20
	// The collector gets a ceiling only once the heap has less than this to grow by, beyond its own size.
	ceilingDistance = 256 << 20
)

// credit is how many more bytes may be counted before the next look.
var credit atomic.Int64

var leastReserve = sync.OnceValue(func() int64 { return min(minReserve, Available()/tinyDivisor) })

var maxmemory atomic.Int64

// SetMaxmemory says what that setting is, in bytes, or 0 for no limit.
func SetMaxmemory(bytes int64) { maxmemory.Store(bytes) }

// reserve is what the server keeps for garbage, for its connections, and for the commands that free memory.
// It yields to maxmemory. A cache that met the reserve before its limit would refuse writes for good, and never evict.
func reserve() int64 {
	kept := max(leastReserve(), heapInUse()/heapDivisor)
	limit := maxmemory.Load()
	if gap := physical() - limit; limit > 0 && gap >= minGap {
		return min(kept, gap/gapDivisor)
	}
	return kept
}

// margin is what a command leaves. It is well above the reserve, so that one which fails does not get writes refused.
func margin() int64 { return reserve() * 3 / 2 }

// heapInUse is the memory that Go's runtime holds, less its idle pages.
func heapInUse() int64 {
	samples := [...]metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples[:])
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64() - samples[2].Value.Uint64())
}

func renewCredit(spare int64) {
	if unmapped, limited := unmappedBytes(); limited {
		// The heap's idle pages may be too scattered to use, so only these are certain.
		spare = min(spare, max(unmapped, minReserve))
	}
	credit.Store(min(spare/creditDivisor, maxCredit))
}

// Spend counts the bytes of some requests, and reports whether it is time to ask Short.
func Spend(bytes int) (due bool) { return credit.Add(-int64(bytes)) < 0 }

var shortage struct {
	sync.Mutex
	short     bool
	restUntil time.Time
	ceiling   int64 // the collector's, or 0 for none
}

// Short reports whether the process is down to its reserve, so that the keys must not grow.
// It also has the garbage collector stay within the memory, so it should be called regularly.
func Short() bool {
	s := &shortage
	s.Lock()
	defer s.Unlock()
	left, kept := usable(), reserve()
	// Asking for a little more after a shortage keeps each write from causing a collection.
	ample := kept + kept/4
	s.short = left < kept || s.short && left < ample
	if start := time.Now(); s.short && start.After(s.restUntil) {
		debug.FreeOSMemory()
		left = usable()
		s.short = left < ample
		if s.short {
			s.restUntil = time.Now().Add(max(shortRest*time.Since(start), collectionRest))
		}
	}
	renewCredit(max(left-kept, kept/4))
	limitCollector(left, kept)
	return s.short
}

// limitCollector keeps garbage from taking the last half of the reserve. It leaves that to GOMEMLIMIT
// if that is set, and ignores small changes, since each stops the world for a moment.
func limitCollector(left, kept int64) {
	inUse := heapInUse()
	ceiling := inUse + max(left-kept/2, kept/4)
	if left > inUse+ceilingDistance {
		ceiling = 0
	}
	if change := ceiling - shortage.ceiling; max(change, -change) < kept/8 || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	shortage.ceiling = ceiling
	if ceiling == 0 {
		ceiling = math.MaxInt64
	}
	debug.SetMemoryLimit(ceiling)
}
