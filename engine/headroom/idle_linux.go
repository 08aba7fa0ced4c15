package headroom

import (
	"fmt"
	"os"
	"runtime/metrics"
	"strings"
	"unsafe"

	"golang.org/x/sys/unix"
)

// onHeap gives away where Go's heap is.
var onHeap = new([]byte(strings.Repeat(" ", 64)))

// longestIdleRun returns the size of the longest run of pages that the heap has given back to the system.
// The runtime does not tell, but the kernel knows which pages are absent.
func longestIdleRun() int64 {
	start, end := heapMapping()
	page := uintptr(os.Getpagesize())
	var present [4096]byte
	var absent, run, longest int64
	for at := start; at < end; at += uintptr(len(present)) * page {
		pages := min((end-at)/page, uintptr(len(present)))
		if _, _, failure := unix.Syscall(unix.SYS_MINCORE, at, pages*page, uintptr(unsafe.Pointer(&present))); failure != 0 {
			return 0
		}
		for _, state := range present[:pages] {
			if state&1 != 0 {
				run = 0
				continue
			}
			absent += int64(page)
			run += int64(page)
			longest = max(longest, run)
		}
	}
	// A page is absent too if it is in use but has never been written, and all of those might be in the run.
	released := [...]metrics.Sample{{Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(released[:])
	return longest - max(absent-int64(released[0].Value.Uint64()), 0)
}

// heapMapping returns the range of writable addresses that the heap is in, which may be listed in several parts.
func heapMapping() (start, end uintptr) {
	known := uintptr(unsafe.Pointer(unsafe.SliceData(*onHeap)))
	maps, _ := os.ReadFile("/proc/self/maps")
	for line := range strings.Lines(string(maps)) {
		var from, to uintptr
		var access string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &from, &to, &access); err != nil || access != "rw-p" {
			continue
		}
		if from != end {
			if known < end {
				break
			}
			start = from
		}
		end = to
	}
	if known < start || known >= end {
		return 0, 0
	}
	return start, end
}
