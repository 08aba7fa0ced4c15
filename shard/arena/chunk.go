package arena

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

const hugePageBytes = 2 << 20

// chunk is one mapping: pages, or a single block above MaxRunBytes.
type chunk struct {
	mapping   []byte
	mem       []byte // the part of mapping that is aligned to huge pages
	used      pageSet
	idle      pageSet // free, but resident
	usedPages int
	reached   int  // no page from here on has ever been used
	longest   int  // no free run is longer
	holed     bool // trimmed, so huge pages are off
	slabOf    *[pagesPerChunk]slabID
}

// Exhausted is the panic of an allocation that the system refused.
type Exhausted struct {
	Bytes int
	Cause error
}

func (e *Exhausted) Error() string {
	return fmt.Sprintf("cannot allocate %d bytes: %v", e.Bytes, e.Cause)
}

func (a *Arena) mapChunk(size int) int {
	index := slices.Index(a.chunks[1:], nil) + 1
	if index == 0 {
		index = len(a.chunks)
		if index == maxChunks {
			panic(&Exhausted{size, errors.New("the shard has too many mappings")})
		}
		a.chunks = append(a.chunks, nil)
		a.bases = append(a.bases, nil)
	}
	// An arena's first chunk may take the spare memory, or its shard could hold no key at all.
	if a.stats.Used > 0 || size > chunkBytes {
		if err := CheckRoom(size); err != nil {
			panic(&Exhausted{size, err})
		}
	}
	mapping, err := unix.Mmap(-1, 0, size+hugePageBytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		panic(&Exhausted{size, err})
	}
	skip := int(-uintptr(unsafe.Pointer(&mapping[0])) % hugePageBytes)
	mem := mapping[skip : skip+size]
	if a.bind != nil {
		a.bind(mem)
	}
	adviseHuge(mem, true)
	if a.stats.Used == 0 {
		// A nearly empty shard should not cost a whole huge page.
		adviseHuge(mem[:hugePageBytes], false)
	}
	a.chunks[index] = &chunk{mapping: mapping, mem: mem}
	a.bases[index] = unsafe.Pointer(&mem[0])
	return index
}

func (a *Arena) retire(index int) {
	if a.tail.chunk == a.chunks[index] {
		a.tail = tail{}
	}
	a.retired = append(a.retired, a.chunks[index].mapping)
	a.chunks[index], a.bases[index] = nil, nil
}

// HasRetired reports whether Unmap has anything to do.
func (a *Arena) HasRetired() bool { return len(a.retired) > 0 }

// Unmap drops the mappings that have been freed. No slice into a freed block
// may be used afterwards.
func (a *Arena) Unmap() {
	for _, mapping := range a.retired {
		if err := unix.Munmap(mapping); err != nil {
			panic(fmt.Errorf("arena: munmap: %w", err))
		}
	}
	a.retired = nil
}

// release gives back the whole system pages within mem[from:to].
func release(mem []byte, from, to int) {
	mask := os.Getpagesize() - 1
	from = (from + mask) &^ mask
	to = to &^ mask
	if from < to {
		_ = unix.Madvise(mem[from:to], adviceRelease) // on failure the pages merely stay resident
	}
}
