package stream

import (
	"unsafe"

	"github.com/darterdb/darter/shard/frozen"
)

// meter counts the memory of a stream, or of one group within it. It goes with every change,
// so it also leads to the snapshot that may need the old bytes.
type meter struct {
	bytes  int
	parent *meter
	frozen *frozen.Value // that of the last snapshot
}

func (m *meter) add(bytes int) {
	for ; m != nil; m = m.parent {
		m.bytes += bytes
	}
}

func sizeOf[T any]() int {
	var value T
	return int(unsafe.Sizeof(value))
}

// resized returns a copy of a slice with another capacity, and meters the change.
func resized[T any](m *meter, old []T, capacity int) []T {
	m.add((capacity - cap(old)) * sizeOf[T]())
	return append(make([]T, 0, capacity), old...)
}
