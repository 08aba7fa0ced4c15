package cluster

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// Even the time between two reports is longer than the test's patience, so nothing here can pass by waiting.
func TestEitherNodeOfTwoShutsDownWithoutStallingWrites(t *testing.T) {
	for stopped, name := range []string{"primary and only voter", "replica"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := harness.NewCluster(t, 2, 1, "--replication-mode", "quorum", "--cluster-node-timeout", "600000")
			fill(c, 5)
			c.Nodes[stopped].Stop()
			require.NotContains(t, c.Nodes[stopped].Log(), "no other node has taken over")
			require.Equal(t, "+OK", c.Do("SET", "k", 1).String())
			c.Nodes[stopped].Restart()
			c.Settle(1)
			requireFilled(t, c, 5)
		})
	}
}
