package headroom

import (
	"runtime/debug"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestACacheThatFillsItsContainerStillTakesWrites(t *testing.T) {
	const mb = 1 << 20
	t.Cleanup(func() {
		lastPhysical.Store(nil)
		SetMaxmemory(0)
	})
	leastReserve() // as on a machine of some size
	debug.FreeOSMemory()
	// The container's limit is just above what the process holds, and is not read again.
	p := usage()
	held := p.resident - p.ofFiles
	limit := held + 20*mb
	lastPhysical.Store(&reading{limit, time.Now().Add(time.Hour)})

	require.InDelta(t, 20*mb, free(), mb, "the program's own pages take no room")
	require.True(t, Short(), "without maxmemory the whole reserve is kept")
	SetMaxmemory(2 * limit)
	require.True(t, Short(), "a limit that cannot be reached protects nothing")
	SetMaxmemory(held)
	require.False(t, Short())
	require.NoError(t, new(Meter).Try(LargeBytes), "a script may write too")
}
