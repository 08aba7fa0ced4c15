package headroom

import (
	"fmt"
	"math"
	"os"
	"runtime/metrics"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/darterdb/darter/engine/cgroup"
)

// Available is the memory of the machine, or of the cgroup if that is less.
func Available() int64 {
	if limit := cgroup.Memory(os.DirFS("/")); limit > 0 {
		return min(limit, Machine())
	}
	return Machine()
}

// Resident returns the memory in use, or 0 where there is no procfs.
func Resident() int64 {
	resident, _ := usage()
	return resident
}

func usage() (resident, mapped int64) {
	text, _ := os.ReadFile("/proc/self/statm")
	var other int64
	if _, err := fmt.Sscan(string(text), &other, &resident, &other, &other, &other, &mapped); err != nil {
		return 0, 0
	}
	page := int64(os.Getpagesize())
	return resident * page, mapped * page
}

// lastAvailable spares most looks the reading of the cgroup's files.
var lastAvailable atomic.Pointer[reading]

type reading struct {
	bytes int64
	at    time.Time
}

// free returns what is left of Available, or under ulimit -d if that is less.
func free() int64 {
	available := lastAvailable.Load()
	if available == nil || time.Since(available.at) > time.Second {
		available = &reading{Available(), time.Now()}
		lastAvailable.Store(available)
	}
	resident, mapped := usage()
	var data syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_DATA, &data) != nil || data.Cur >= math.MaxInt64/2 {
		return available.bytes - resident
	}
	// Go never unmaps its heap, but uses it again.
	idle := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(idle)
	return min(available.bytes-resident, int64(data.Cur+idle[0].Value.Uint64()+idle[1].Value.Uint64())-mapped)
}
