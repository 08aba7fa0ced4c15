package memory

import (
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
)

// In a full server, garbage is collected once the large collections have shrunk by minDroppedBytes, or
// by the limit divided by limitDivisor if that is more.
const minDroppedBytes = 2 << 20

// garbage follows the size of the large collections. When strings displace them, the
// arena grows by what they leave behind on the heap, and nothing else would collect
// that soon enough.
type garbage struct {
	objects atomic.Int64
	peak    atomic.Int64 // of objects, since the last collection began

	mu                  sync.Mutex
	collecting, holding bool
}

// collecting has writers wait while they make garbage faster than the garbage collector frees it.
var collecting = &admission.Rule{Any: admission.Writes, HoldsReplays: true}

// note takes a change in the size of the large collections.
func (g *garbage) note(change int64) {
	if objects := g.objects.Add(change); objects > g.peak.Load() {
		g.peak.Store(objects)
	}
}

func (g *garbage) excessive(limit int64) bool {
	return g.peak.Load()-g.objects.Load() > max(limit/limitDivisor, minDroppedBytes)
}

// collect starts a garbage collection. If one is still running, writers wait for it.
func (g *garbage) collect(e *engine.Engine) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.collecting {
		if !g.holding {
			g.holding = true
			e.Admission.Set(collecting, true)
		}
		return
	}
	g.collecting = true
	g.peak.Store(g.objects.Load())
	go func() {
		debug.FreeOSMemory()
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.holding {
			e.Admission.Set(collecting, false)
		}
		g.collecting, g.holding = false, false
	}()
}
