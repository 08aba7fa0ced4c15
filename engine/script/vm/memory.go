package vm

import (
	"math"
	"runtime"
	"runtime/metrics"
	"unsafe"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/headroom"
)

// Unlimited is the memory limit of a run that nothing may stop, not even a lack of memory.
const Unlimited = math.MaxInt64 / 4

// memoryGuard bounds how far the Go heap grows during a run. The interpreter
// does not say what it allocates, so the process's heap stands in for the
// script's. Keys live outside that heap, and a short run never looks at it.
type memoryGuard struct {
	limit     int64
	base      int64 // the lowest heap size seen; 0 before the first look
	last      int64 // the growth at the last look
	collectAt int64 // the growth at which garbage is next told from live data
	lookAt    int64 // the growth at which the memory that is left is next looked at
}

// hasRoom reports whether the process has the memory. A table grows by a copy of itself
// without asking, so there must also be room for one nearly as large as all that the run holds.
func (g *memoryGuard) hasRoom(wanted int64) bool {
	if g.limit == Unlimited || g.last+wanted < g.lookAt {
		return true
	}
	// The first refusal has collected the garbage, which leaves less growth.
	if !headroom.Fits(int(wanted+g.last)) && !headroom.Fits(int(wanted+g.growth())) {
		return false
	}
	g.lookAt = g.last + wanted + headroom.LargeBytes
	return true
}

func (g *memoryGuard) allows(wanted int64) bool {
	if wanted > g.limit {
		return false
	}
	if g.growth()+wanted <= max(g.limit, g.collectAt) {
		return true
	}
	runtime.GC()
	live := g.growth() + wanted
	// The slack keeps a script that sits just under its limit from collecting
	// at every look.
	g.collectAt = live + g.limit/4
	return live <= g.limit
}

func (g *memoryGuard) growth() int64 {
	size := HeapBytes()
	if g.base == 0 || size < g.base {
		g.base = size
	}
	g.last = size - g.base
	return g.last
}

// HeapBytes returns the size of the process's Go objects and stacks.
func HeapBytes() int64 {
	samples := [...]metrics.Sample{
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/heap/stacks:bytes"},
	}
	metrics.Read(samples[:])
	return int64(samples[0].Value.Uint64() + samples[1].Value.Uint64())
}

// Buffer builds a string whose size a script controls.
type Buffer struct {
	VM    *VM
	Bytes []byte
}

// Grow makes room for n more bytes, within the memory limit.
func (b *Buffer) Grow(n int) {
	b.VM.Tick(1 + n>>6)
	if cap(b.Bytes)-len(b.Bytes) >= n {
		return
	}
	size := max(len(b.Bytes)+n, len(b.Bytes)*3/2, 64)
	b.VM.Reserve(size)
	b.Bytes = append(make([]byte, 0, size), b.Bytes...)
}

// Add appends s.
func (b *Buffer) Add(s string) {
	b.Grow(len(s))
	b.Bytes = append(b.Bytes, s...)
}

// AddBytes appends p.
func (b *Buffer) AddBytes(p ...byte) {
	b.Grow(len(p))
	b.Bytes = append(b.Bytes, p...)
}

// Finish returns the contents as a Lua string, and empties the buffer.
func (b *Buffer) Finish() lua.LString {
	s := unsafe.String(unsafe.SliceData(b.Bytes), len(b.Bytes))
	b.Bytes = nil
	return lua.LString(s)
}
