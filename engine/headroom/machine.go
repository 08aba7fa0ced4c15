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

// Available is the most memory that the process may have: the machine's, or what its
// cgroup, ulimit -d or ulimit -v allows if that is less.
func Available() int64 { return min(physical(), mappable(usage())) }

// Resident returns the memory in use, or 0 where there is no procfs.
func Resident() int64 { return usage().resident }

// pages is the process's memory in bytes: its address space, the part of that which can be written, and the part in use.
type pages struct {
	virtual, mapped, resident int64
	// ofFiles is the part of resident that is page cache, mostly of the program. The kernel can take that back.
	ofFiles int64
}

func usage() (p pages) {
	text, _ := os.ReadFile("/proc/self/statm")
	var other int64
	if _, err := fmt.Sscan(string(text), &p.virtual, &p.resident, &p.ofFiles, &other, &other, &p.mapped); err != nil {
		return pages{}
	}
	size := int64(os.Getpagesize())
	return pages{p.virtual * size, p.mapped * size, p.resident * size, p.ofFiles * size}
}

// lastPhysical spares most looks the reading of the cgroup's files.
var lastPhysical atomic.Pointer[reading]

type reading struct {
	bytes int64
	at    time.Time
}

// physical is the memory of the machine, or of the cgroup if that is less.
func physical() int64 {
	last := lastPhysical.Load()
	if last == nil || time.Since(last.at) > time.Second {
		last = &reading{Machine(), time.Now()}
		if limit := cgroup.Memory(os.DirFS("/")); limit > 0 {
			last.bytes = min(last.bytes, limit)
		}
		lastPhysical.Store(last)
	}
	return last.bytes
}

// unlimited is above any real limit, and can still be added to.
const unlimited = math.MaxInt64 / 2

func rlimit(resource int) int64 {
	var limit syscall.Rlimit
	if syscall.Getrlimit(resource, &limit) != nil {
		return unlimited
	}
	return int64(min(limit.Cur, unlimited))
}

// mappable is how much may be mapped for writing. Ulimit -v also covers the program,
// and the hundreds of megabytes of addresses that Go reserves and never uses.
func mappable(p pages) int64 {
	return max(min(rlimit(syscall.RLIMIT_DATA), rlimit(syscall.RLIMIT_AS)-(p.virtual-p.mapped)), 1)
}

// free returns what is left under the tightest of the limits.
func free() int64 {
	p := usage()
	left, limit := physical()-(p.resident-p.ofFiles), mappable(p)
	if limit-p.mapped >= left {
		return left
	}
	// Go never unmaps its heap, but uses it again.
	idle := []metrics.Sample{{Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(idle)
	return min(left, limit-p.mapped+int64(idle[0].Value.Uint64()+idle[1].Value.Uint64()))
}
