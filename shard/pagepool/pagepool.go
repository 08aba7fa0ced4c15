// Package pagepool hands out the buffers of large collections' pages, and takes them back.
//
// A page that stays close to the size of its contents has to move often. With the pool that
// makes no garbage, and no collection needs a spare page of its own. Buffers come in the sizes
// that Go's allocator has, so their capacity is the memory that they take. Those that stay
// unused are freed by the garbage collector. Any goroutine may call the functions.
package pagepool

import (
	"sync"
	"unsafe"
)

// MaxBytes is the size of the largest buffer that is pooled.
const MaxBytes = 64 << 10

const (
	unitBytes = 16
	// heapPageBytes is what the allocator rounds a larger buffer up to.
	heapPageBytes = 8 << 10
)

var sizes = [...]int{
	16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352, 384, 416, 448, 480, 512,
	576, 640, 704, 768, 896, 1024, 1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096, 4864, 5376,
	6144, 6528, 6784, 6912, 8192, 9472, 9728, 10240, 10880, 12288, 13568, 14336, 16384, 18432, 19072, 20480, 21760,
	24576, 27264, 28672, 32768, 40 << 10, 48 << 10, 56 << 10, MaxBytes,
}

// pools hold the address of each buffer, since a slice would have to be allocated.
var pools [len(sizes)]sync.Pool

// classes has the smallest size's index for each number of units.
var classes = func() (classes [MaxBytes/unitBytes + 1]uint8) {
	class := 0
	for units := range classes {
		if units*unitBytes > sizes[class] {
			class++
		}
		classes[units] = uint8(class)
	}
	return classes
}()

func classOf(size int) uint8 { return classes[uint(size+unitBytes-1)/unitBytes] }

// Fit returns the capacity of the buffer that Get returns for a size.
func Fit(size int) int {
	if size > MaxBytes {
		return (size + heapPageBytes - 1) &^ (heapPageBytes - 1)
	}
	return sizes[classOf(size)]
}

// Get returns an empty buffer with room for at least size bytes. The room has undefined contents.
func Get(size int) []byte {
	if size <= MaxBytes {
		class := classOf(size)
		if start, found := pools[class].Get().(*byte); found {
			return unsafe.Slice(start, sizes[class])[:0]
		}
	}
	return make([]byte, 0, Fit(size))
}

// Clone returns a copy of some bytes in a buffer from Get.
func Clone(data []byte) []byte { return append(Get(len(data)), data...) }

// Put takes back a buffer from Get. Nothing may read or write it afterwards, not even a snapshot.
func Put(buffer []byte) {
	if size := cap(buffer); size <= MaxBytes && size == Fit(size) {
		pools[classOf(size)].Put(unsafe.SliceData(buffer))
	}
}
