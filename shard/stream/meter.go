package stream

import "unsafe"

// meter counts the memory of a stream, or of one group within it.
type meter struct {
	bytes  int
	parent *meter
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
