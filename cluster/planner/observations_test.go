package planner

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
)

const timeout = time.Second

func start(boot, lock string, port int) *layout.Report {
	return &layout.Report{Contact: layout.Contact{ID: "node", Host: "h", Port: port, BusPort: port}, Process: layout.Process{Boot: boot, Lock: lock}}
}

func leasedOriginal(t *testing.T) (*layout.Map, Observations, *layout.Report) {
	original, seen := start("2", "folder", 1), Observations{}
	m := layout.New("cluster", layout.Policy{Timeout: timeout}, original.Contact, original.Process)
	require.True(t, seen.Hear(m, original, timeout).Leased)
	return m, seen, original
}

func TestOnlyALaterStartOnTheSameFolderNeedNotWaitOutTheLease(t *testing.T) {
	for next, atOnce := range map[*layout.Report]bool{
		start("3", "folder", 2): true,
		start("3", "", 1):       true,
		start("3", "", 2):       false,
		start("3", "copy", 1):   false,
		start("1", "folder", 1): false,
	} {
		m, seen, _ := leasedOriginal(t)
		require.Equal(t, Waiting, seen.Hear(m, next, 2*timeout).Standing)
		require.Equal(t, atOnce, seen["node"].Boot == next.Boot, "%+v", next)

		seen.Hear(m, next, 2*timeout+1)
		m = new(Planner).Next(m, seen, 2*timeout+1)
		require.Equal(t, Answer{Standing: Registered}, seen.Hear(m, next, 2*timeout+2))
	}
}

func TestCopyIsRefusedWhileTheOriginalReportsAndEachLearnsOfTheOther(t *testing.T) {
	m, seen, original := leasedOriginal(t)
	copied := start("3", "copy", 2)
	require.Equal(t, Waiting, seen.Hear(m, copied, timeout).Standing)
	seen.Hear(m, original, timeout*3/2)
	require.Equal(t, Answer{Standing: Refused, Other: "h:1"}, seen.Hear(m, copied, timeout*3/2))
	require.Equal(t, Answer{Leased: true, Other: "h:2"}, seen.Hear(m, original, 2*timeout))
}

func TestReplacedProcessNeverComesBack(t *testing.T) {
	m, seen, original := leasedOriginal(t)
	seen.Hear(m, start("3", "copy", 2), 3*timeout)
	m = new(Planner).Next(m, seen, 3*timeout)
	original.Registered = true
	require.Equal(t, Refused, seen.Hear(m, original, 9*timeout).Standing)
}
