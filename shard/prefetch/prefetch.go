// Package prefetch asks the processor to start loading memory that is about to
// be read, so that the cache misses of a batch overlap instead of queueing.
//
// It is assembly on amd64 and arm64. Elsewhere, and under the purego build
// tag, it does nothing: a prefetch is only ever a hint.
package prefetch

import "unsafe"

// Bytes prefetches the bytes of a slice.
func Bytes(data []byte) {
	if len(data) > 0 {
		Each([]unsafe.Pointer{unsafe.Pointer(&data[0])}, len(data))
	}
}
