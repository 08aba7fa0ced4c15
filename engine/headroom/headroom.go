// Package headroom says how much memory the process has, and whether a large buffer
// fits in what is left. Go cannot fail an allocation, so a buffer whose size a client
// chooses has to be refused before it is made.
package headroom

import (
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"
)

const (
	// LargeBytes is the size from which a buffer is worth the look.
	LargeBytes = 4 << 20
	// A buffer may take one part in this many of the free memory, since it may yet be
	// copied, and the buffers that it outgrew are still there.
	share = 3
	// After a collection that did not help, there is no other for this long.
	collectionRest = 100 * time.Millisecond
)

var (
	growing         atomic.Int64 // bytes that have been asked for, and are not yet resident
	collectedInVain atomic.Pointer[time.Time]
)

// Allows reports whether there is room for a new buffer of that size.
func Allows(bytes int) bool { return bytes < LargeBytes || fits(int64(bytes), 0) }

// Grow is slices.Grow, but returns nil if there is no room.
func Grow(buf []byte, n int) []byte {
	if size := int64(len(buf) + n); size >= LargeBytes {
		growing.Add(size)
		defer growing.Add(-size)
		if !fits(size, size) {
			return nil
		}
	}
	return slices.Grow(buf, n)
}

// fits leaves out the caller's own part of growing.
func fits(size, own int64) bool {
	enough := func() bool { return size <= (free()-growing.Load()+own)/share }
	if enough() {
		return true
	}
	if at := collectedInVain.Load(); at != nil && time.Since(*at) < collectionRest {
		return false
	}
	debug.FreeOSMemory()
	if enough() {
		return true
	}
	collectedInVain.Store(new(time.Now()))
	return false
}
