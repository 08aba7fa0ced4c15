package str

import "golang.org/x/sys/unix"

const resizesInPlace = true

// newMapping first asks for whole huge pages, since only then does the kernel align the mapping to them.
func newMapping(size int) ([]byte, error) {
	mem, err := unix.Mmap(-1, 0, roundUp(size, hugePageBytes), unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	if err != nil {
		return nil, err
	}
	_ = unix.Madvise(mem, unix.MADV_HUGEPAGE) // a kernel without huge pages refuses, and small pages serve
	if exact, err := resizeMapping(mem, size); err == nil {
		return exact, nil
	}
	return mem, nil
}

// resizeMapping may move the pages to another address, but copies none.
func resizeMapping(mem []byte, size int) ([]byte, error) {
	if size == len(mem) {
		return mem, nil
	}
	return unix.Mremap(mem, size, unix.MREMAP_MAYMOVE)
}
