package operator

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARolloutThatWaitsForSyncedKeepsTheMajorityAndTheKeys(t *testing.T) {
	t.Parallel()
	c, o := start(t, 3, 1, "--cluster-replicas", "2", "--replication-mode", "quorum", "--cluster-node-timeout", "1000")
	o.awaitProblems()
	require.Equal(t, "OK", c.Do("SET", "k", "v").Text)
	for _, old := range c.Running() {
		old.Kill()
		o.node = c.Add(httpPort(t)...)
		o.awaitAnswer("/ready?synced=1", http.StatusOK, "ready")
		require.EqualValues(t, 1, o.node.Ask("DBSIZE").Number())
		require.True(t, nodeAt(o.status(), o.node.Addr).Voter)
	}
	require.Equal(t, "v", c.Do("GET", "k").Text)
}
