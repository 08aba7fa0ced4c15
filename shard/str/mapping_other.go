//go:build !linux

package str

import (
	"errors"

	"golang.org/x/sys/unix"
)

// Only Linux can resize a mapping. Elsewhere a string that outgrows its mapping is copied.
const resizesInPlace = false

func newMapping(size int) ([]byte, error) {
	return unix.Mmap(-1, 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
}

func resizeMapping([]byte, int) ([]byte, error) { return nil, errors.ErrUnsupported }
