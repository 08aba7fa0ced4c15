//go:build (amd64 || arm64) && !purego

package prefetch

import "unsafe"

// Line prefetches the cache line at p. Any address is safe.
//
//go:noescape
func Line(p unsafe.Pointer)

// Lines prefetches the three cache lines from p on. Any address is safe.
//
//go:noescape
func Lines(p unsafe.Pointer)
