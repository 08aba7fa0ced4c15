//go:build (amd64 || arm64) && !purego

package prefetch

import "unsafe"

// Line prefetches the cache line at p. Any address is safe.
//
//go:noescape
func Line(p unsafe.Pointer)

// Each prefetches size bytes, at least one, from each address on.
//
//go:noescape
func Each(addresses []unsafe.Pointer, size int)
