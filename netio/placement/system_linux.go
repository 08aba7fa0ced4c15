package placement

import (
	"math/bits"
	"slices"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

const canPlace = true

// Memory policies of mbind(2).
const (
	policyPreferred  = 1
	policyInterleave = 3
)

// A mask is the kernel's set of CPUs or nodes.
type mask [maxCPUs / bits.UintSize]uint

func maskOf(members ...int) *mask {
	var m mask
	for _, n := range members {
		m[n/bits.UintSize] |= 1 << (n % bits.UintSize)
	}
	return &m
}

func (m *mask) members() []int {
	var members []int
	for n := range maxCPUs {
		if m[n/bits.UintSize]>>(n%bits.UintSize)&1 != 0 {
			members = append(members, n)
		}
	}
	return members
}

// allowedCPUs is read once, before any thread is pinned and its mask narrowed.
var allowedCPUs = sync.OnceValue(threadCPUs)

func threadCPUs() []int {
	var m mask
	if _, _, errno := unix.RawSyscall(unix.SYS_SCHED_GETAFFINITY, 0, unsafe.Sizeof(m), uintptr(unsafe.Pointer(&m))); errno != 0 {
		return countedCPUs()
	}
	return m.members()
}

func pinThread(id int) error {
	m := maskOf(id)
	if _, _, errno := unix.Syscall(unix.SYS_SCHED_SETAFFINITY, 0, unsafe.Sizeof(*m), uintptr(unsafe.Pointer(m))); errno != 0 {
		return errno
	}
	return nil
}

// bindMemory spreads mem over several nodes, or prefers one; preferring none means
// the local one. A strict binding would have the process killed when that node is
// full, though others have room.
func bindMemory(mem []byte, nodes []int) error {
	policy, maskBits := policyPreferred, 0
	if len(nodes) > 0 {
		maskBits = slices.Max(nodes) + 2 // The kernel reads one bit fewer than it is told.
	}
	if len(nodes) > 1 {
		policy = policyInterleave
	}
	_, _, errno := unix.Syscall6(unix.SYS_MBIND, uintptr(unsafe.Pointer(unsafe.SliceData(mem))), uintptr(len(mem)),
		uintptr(policy), uintptr(unsafe.Pointer(maskOf(nodes...))), uintptr(maskBits), 0)
	if errno != 0 {
		return errno
	}
	return nil
}
