package placement

import (
	"errors"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func TestPinNarrowsOnlyTheCallingThread(t *testing.T) {
	allowed, cores := allowedCPUs(), UsableCores()
	p, err := NewPlan(len(allowed), formatList(allowed), "off")
	require.NoError(t, err)
	for shard, id := range allowed {
		var pinned []int
		done := make(chan error)
		go func() {
			err := p.Pin(shard)
			pinned = threadCPUs()
			done <- err
		}()
		require.NoError(t, <-done)
		require.Equal(t, []int{id}, pinned)
		require.Equal(t, allowed, threadCPUs())
	}
	require.Equal(t, cores, UsableCores())
}

func TestPlaceGivesAMappingItsPolicy(t *testing.T) {
	p, err := NewPlan(1, formatList(allowedCPUs()[:1]), "local")
	require.NoError(t, err)
	mem, err := unix.Mmap(-1, 0, 1<<20, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANON)
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, unix.Munmap(mem)) })
	p.MemoryBinder(0)(mem)

	const ofAddress = 2
	var policy int32
	var nodes mask
	_, _, errno := unix.Syscall6(unix.SYS_GET_MEMPOLICY, uintptr(unsafe.Pointer(&policy)), uintptr(unsafe.Pointer(&nodes)),
		maxCPUs, uintptr(unsafe.Pointer(&mem[0])), ofAddress, 0)
	if errors.Is(errno, unix.EPERM) || errors.Is(errno, unix.ENOSYS) {
		// Where policies are forbidden, MemoryBinder must report it and leave the memory usable.
		require.ErrorIs(t, bindMemory(mem, p.nodesOf(0)), errno)
		mem[0] = 1
		return
	}
	require.Zero(t, errno)
	if want := p.nodesOf(0); want != nil {
		require.EqualValues(t, policyPreferred, policy)
		require.Equal(t, want, nodes.members())
	}
}
