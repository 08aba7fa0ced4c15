package cluster

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestBothEndsOfAMoveGoOnExpiringTheirOwnKeys(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--cluster-migration-rate", "1kb")
	c.Add("--http-port", fmt.Sprint(harness.FreePort(t)))
	for range 3 {
		c.Add()
	}
	c.Settle(2)
	tags := []string{"{foo}", "{bar}"}
	groups := [][]*harness.Server{c.Group(tags[0]), c.Group(tags[1])}
	require.NotSame(t, groups[0][0], groups[1][0])
	for _, tag := range tags {
		c.Do("SET", tag+"ballast", strings.Repeat("v", 1<<20))
	}
	scale := exec.CommandContext(t.Context(), harness.Binary(t), "cluster", "scale", "--node", c.Nodes[0].Addr, "--no-snapshot", "--groups", "1")
	require.NoError(t, scale.Start())
	t.Cleanup(func() { _ = scale.Wait() }) // The end of the test has killed it.
	idle := func(s *harness.Server) bool { return s.ClusterInfo()["cluster_moves_active"] == "0" }
	harness.Eventually(t, "the move is under way", func() bool { return !slices.ContainsFunc(c.Nodes, idle) })

	for i, tag := range tags {
		primary, replica := groups[i][0].Dial(t), groups[i][1].Dial(t)
		primary.Must("SADD", tag+"live", "z")
		primary.Must("SADD", tag+"src", "x", "y")
		primary.Must("PEXPIRE", tag+"src", 50)
		harness.Eventually(t, "the source is overdue", func() bool { return primary.Int("EXISTS", tag+"src") == 0 })
		primary.Expect(":1", "SUNIONSTORE", tag+"dst", tag+"src", tag+"live")
		harness.AwaitReplica(t, primary, replica)
		replica.Must("READONLY")
		replica.Expect(`*1 $"z"`, "SMEMBERS", tag+"dst")

		for n := range 10 {
			primary.Must("SET", fmt.Sprint(tag, n), "unread", "PX", 1)
		}
		harness.Eventually(t, "keys expire unread", func() bool { return primary.Info("stats")["expired_keys"] == "11" })
	}
	require.False(t, slices.ContainsFunc(c.Nodes, idle), "the move ended too soon")
	// A slow move would hold up the AOF that the comparison of copies starts.
	for _, s := range c.Nodes {
		s.Ask("CONFIG", "SET", "cluster-migration-rate", 0)
	}
	c.Settle(1)
}
