// Package headroom says how much memory the process has, and whether something
// fits in what is left. Go cannot fail an allocation, so memory whose size a client
// chooses has to be refused before it is taken.
//
// There are three ways to ask, and none makes a system call for a small size:
//
//   - [Allows] and [Grow] are for a connection's buffers.
//   - A [Meter] is for what a command builds, and stops the command that takes too much.
//   - [Short] is for the keys' slow growth, and says when writes must be refused.
//
// All of them collect the garbage before they refuse, and leave a reserve for the server itself.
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
	// After a collection that did not help a buffer, there is none for one as large for this long.
	collectionRest = 100 * time.Millisecond
)

var (
	claimed     atomic.Int64 // bytes that have been granted, and are not yet resident
	lastRefusal atomic.Pointer[refusal]
)

// refusal is a buffer that did not fit even after a collection.
type refusal struct {
	bytes int64
	at    time.Time
}

// Allows reports whether there is room for a new buffer of that size.
func Allows(bytes int) bool { return bytes < LargeBytes || fits(int64(bytes), 0, 0) }

// Grow is slices.Grow for a reply, but returns nil if there is no room. Like a Meter it stops well above the reserve.
func Grow(buf []byte, n int) []byte {
	size := int64(len(buf) + n)
	if size < LargeBytes || n <= cap(buf)-len(buf) {
		return slices.Grow(buf, n)
	}
	claimed.Add(size)
	defer claimed.Add(-size)
	if !fits(size, size, margin()) {
		return nil
	}
	return append(make([]byte, 0, size), buf...)
}

// fits leaves out the caller's own part of what is claimed, and requires that some bytes stay free.
func fits(size, own, kept int64) bool {
	enough := func() bool {
		left := usable() - claimed.Load() + own
		return size <= min(left/share, left-kept) && hasBlock(size)
	}
	if enough() {
		return true
	}
	if last := lastRefusal.Load(); last != nil && size >= last.bytes && time.Since(last.at) < collectionRest {
		return false
	}
	debug.FreeOSMemory()
	if enough() {
		return true
	}
	lastRefusal.Store(&refusal{size, time.Now()})
	return false
}
