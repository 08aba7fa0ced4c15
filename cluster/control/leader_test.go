package control

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/planner"
)

func TestLeaderThatStoodStillGrantsNoLeaseAndFencesNoOne(t *testing.T) {
	const timeout = time.Second
	primary, m := layout.Contact{ID: "primary"}, new(Member)
	l := &leadership{consensus: new(consensus), member: m, began: time.Now().Add(-2 * timeout), seen: planner.Observations{}}
	l.committed.Store(layout.New("cluster", layout.Policy{Timeout: timeout}, primary, layout.Process{Boot: "1"}))
	m.current = l.committed.Load()
	m.leading.Store(l)
	for range 2 {
		reply, err := m.answerReport(t.Context(), reportRequest{Report: layout.Report{Contact: primary, Process: layout.Process{Boot: "1"}}})
		require.ErrorIs(t, err, errStoodStill)
		require.False(t, reply.Leased)
	}
	require.ErrorIs(t, l.plan(), errStoodStill)
}
