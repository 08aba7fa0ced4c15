package faults

import (
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// operate runs `darter cluster` of this version against a node.
func operate(t *testing.T, node *harness.Server, command string, args ...string) []byte {
	t.Helper()
	args = append([]string{"cluster", command, "--node", node.Addr}, args...)
	output, err := exec.CommandContext(t.Context(), harness.Binary(t), args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return output
}

func awaitVoters(t *testing.T, c *harness.Cluster, n int) {
	t.Helper()
	harness.Eventually(t, "the voters are chosen", func() bool { return c.Running()[0].ClusterInfo()["cluster_voters"] == strconv.Itoa(n) })
}

// settleWhole is Settle that also waits until each group has three members.
func settleWhole(t *testing.T, c *harness.Cluster, groups int) {
	t.Helper()
	harness.Eventually(t, "the groups are whole", func() bool {
		c.Settle(groups)
		return !slices.ContainsFunc(tags, func(tag string) bool { return len(c.Group(tag)) != 3 })
	})
}

// promote has a replica take over from its primary.
func promote(t *testing.T, replica *harness.Server) {
	t.Helper()
	harness.Eventually(t, "the replica has taken over", func() bool {
		if replica.Ask("ROLE").Elems[0].Text == "master" {
			return true
		}
		replica.Ask("CLUSTER", "FAILOVER") // refused while it is behind, or already taking over
		return false
	})
}
