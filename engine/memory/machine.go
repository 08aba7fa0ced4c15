package memory

import (
	"fmt"
	"os"

	"github.com/darterdb/darter/engine/cgroup"
)

// availableBytes is the memory of the machine, or of the cgroup if that is less.
func availableBytes() int64 {
	if limit := cgroup.Memory(os.DirFS("/")); limit > 0 {
		return min(limit, machineBytes())
	}
	return machineBytes()
}

// residentBytes gives 0 where there is no procfs.
func residentBytes() int64 {
	text, _ := os.ReadFile("/proc/self/statm")
	var size, resident int64
	if _, err := fmt.Sscan(string(text), &size, &resident); err != nil {
		return 0
	}
	return resident * int64(os.Getpagesize())
}
