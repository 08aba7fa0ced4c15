// Package scratch recycles large buffers. A new one has to be cleared and its pages
// faulted in, which costs more than sending its contents does.
package scratch

import (
	"math/bits"
	"sync"
)

const (
	// MinBytes and MaxBytes bound the buffers that are recycled.
	MinBytes = 32 << 10
	MaxBytes = 4 << 20
)

// classes has four sizes to each doubling. The garbage collector empties them.
var classes [4*20 + 5]sync.Pool

// floor returns the largest class whose size is at most n, and the step to the next size.
func floor(n int) (class, size, step int) {
	shift := bits.Len(uint(n)) - 3
	return 4*shift + n>>shift, n >> shift << shift, 1 << shift
}

// Get returns an empty buffer with room for n bytes, and at most a quarter more.
func Get(n int) []byte {
	if n < MinBytes || n > MaxBytes {
		return make([]byte, 0, n)
	}
	class, size, step := floor(n)
	if size < n {
		class, size = class+1, size+step
	}
	if buf, ok := classes[class].Get().(*[]byte); ok {
		return *buf
	}
	return make([]byte, 0, size)
}

// Put takes a buffer that nothing points into any more, wherever it came from.
func Put(buf []byte) {
	if cap(buf) >= MinBytes && cap(buf) <= MaxBytes {
		class, size, _ := floor(cap(buf))
		classes[class].Put(new(buf[:0:size]))
	}
}
