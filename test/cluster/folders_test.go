package cluster

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// newTrio starts a group of three voters in quorum mode, whose founder is the primary.
func newTrio(t *testing.T, flags ...string) *harness.Cluster {
	t.Helper()
	c := harness.NewCluster(t, 3, 1, append([]string{"--cluster-replicas", "2", "--replication-mode", "quorum"}, flags...)...)
	awaitVoters(t, c, 3)
	return c
}

func awaitVoters(t *testing.T, c *harness.Cluster, voters int) {
	t.Helper()
	for _, s := range c.Running() {
		harness.Eventually(t, "the voters are chosen", func() bool { return s.ClusterInfo()["cluster_voters"] == strconv.Itoa(voters) })
	}
}

func awaitLog(t *testing.T, s *harness.Server, text string) {
	t.Helper()
	harness.Eventually(t, "the server log has "+text, func() bool { return strings.Contains(s.Log(), text) })
}

var durable = []string{"--appendonly", "yes", "--appendfsync", "always"}

func TestWipedFounderRejoinsItsCluster(t *testing.T) {
	t.Parallel()
	c := newTrio(t)
	fill(c, 20)
	founder := c.Nodes[0]
	founder.Kill()
	founder.Wipe()
	founder.Restart()
	require.Equal(t, "+OK", c.Do("SET", "later", 1).String())
	c.Settle(1)
	requireFilled(t, c, 20)
	for _, s := range c.Nodes {
		harness.Eventually(t, "each node has the later key", func() bool { return s.Ask("DBSIZE").Number() == 21 })
	}
}

func TestFounderThatWasWipedWhileItsClusterWasAwayStopsServingAndSaysWhy(t *testing.T) {
	t.Parallel()
	c := newTrio(t, durable...)
	fill(c, 20)
	for _, s := range c.Nodes {
		s.Kill()
	}
	founder := c.Nodes[0]
	founder.Wipe()
	for _, s := range c.Nodes {
		s.Restart()
	}
	const refusal = "Another cluster has a node at this address"
	harness.Eventually(t, "it takes no write", func() bool { return strings.Contains(founder.Ask("DEL", "k").Text, refusal) })
	founder.Restart()
	require.Contains(t, founder.Ask("SET", "k", 1).Text, refusal)

	founder.Kill()
	founder.Wipe()
	founder.Restart()
	c.Settle(1)
	requireFilled(t, c, 20)
}

func TestShortenedPrimaryLosesToItsReplicas(t *testing.T) {
	t.Parallel()
	c := newTrio(t, durable...)
	fill(c, 100)
	for _, s := range c.Nodes {
		s.Kill()
	}
	require.True(t, c.Nodes[0].ShortenAOF())
	for _, s := range c.Nodes {
		s.Restart()
	}
	c.Settle(1)
	requireFilled(t, c, 100)
}

func TestOldBackupOfAnyNodeLosesToNewerCopies(t *testing.T) {
	t.Parallel()
	c := newTrio(t, durable...)
	fill(c, 5)
	backup := harness.CopyFolder(t, c.Nodes[0].Dir)
	c.Nodes[0].Restart()
	c.Settle(1)
	c.Nodes[0].Ask("CLUSTER", "FAILOVER")
	awaitPrimary(t, c.Nodes[0])
	fill(c, 40)
	for _, s := range c.Nodes {
		s.Kill()
	}
	c.Nodes[0].RestoreFolder(backup)
	for _, s := range c.Nodes {
		s.Restart()
	}
	c.Settle(1)
	requireFilled(t, c, 40)
}

func TestOldBackupOfTheOnlyVoterGoesOnFromTheNewestMap(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1, slices.Concat(durable, []string{"--replication-mode", "sync"})...)
	voter := c.Nodes[0]
	backup := harness.CopyFolder(t, voter.Dir)
	require.Equal(t, "+OK", c.Nodes[1].Ask("CLUSTER", "FAILOVER").String())
	awaitPrimary(t, c.Nodes[1])
	fill(c, 20)
	voter.Kill()
	voter.RestoreFolder(backup)
	voter.Restart()
	c.Settle(1)
	requireFilled(t, c, 20)
	require.Contains(t, voter.Log(), "Raft's log is older than a node's map")
}

func cloneOf(t *testing.T, s *harness.Server) harness.Launch {
	return harness.Launch{Path: s.Path, Flags: s.Flags, Dir: harness.CopyFolder(t, s.Dir)}
}

func TestCopyOfARunningNodeIsRefusedByName(t *testing.T) {
	t.Parallel()
	c := newTrio(t)
	fill(c, 5)
	epoch := c.Nodes[0].ClusterInfo()["cluster_my_epoch"]
	for _, original := range c.Nodes[:2] {
		clone := cloneOf(t, original)
		args := append([]string{"--port", strconv.Itoa(harness.FreePort(t)), "--dir", clone.Dir}, clone.Flags...)
		output, err := exec.CommandContext(t.Context(), clone.Path, args...).CombinedOutput()
		require.Error(t, err)
		require.Contains(t, string(output), "is already running at "+original.Addr)
		awaitLog(t, original, "a copy of its folder was started")
	}
	require.Equal(t, epoch, c.Nodes[0].ClusterInfo()["cluster_my_epoch"], "the primary was deposed")
}

func TestCopyOfANodeThatStandsStillIsRefusedOnceThatAnswers(t *testing.T) {
	t.Parallel()
	c := newTrio(t, "--cluster-node-timeout", "6000")
	original := c.Nodes[2]
	launch := cloneOf(t, original)
	original.Signal(syscall.SIGSTOP)
	clone := harness.Start(t, launch)
	original.Signal(syscall.SIGCONT)
	require.NotZero(t, clone.Wait())
	require.Contains(t, clone.Log(), "is already running at "+original.Addr)
	require.NotContains(t, c.Nodes[0].Log(), fmt.Sprint("replica=", clone.Addr))
}

func TestCopyOfANodeThatStaysSilentTakesItsPlace(t *testing.T) {
	t.Parallel()
	c := newTrio(t)
	primary, original := c.Nodes[0], c.Nodes[2]
	launch := cloneOf(t, original)
	original.Signal(syscall.SIGSTOP)
	clone := harness.Start(t, launch)
	harness.Eventually(t, "the copy is the node", func() bool { return strings.Contains(primary.Ask("CLUSTER", "NODES").Text, clone.Addr) })
	original.Signal(syscall.SIGCONT)
	require.NotZero(t, original.Wait())
	require.Contains(t, original.Log(), clone.Addr)

	c.Nodes[2] = clone
	c.Settle(1)
	fill(c, 20)
	c.Group("k")[0].Kill()
	requireFilled(t, c, 20)
}

func TestDamagedRaftLogIsSetAside(t *testing.T) {
	damages := map[string]func(data []byte) []byte{
		"short":  func(data []byte) []byte { return data[:9000] },
		"empty":  func([]byte) []byte { return nil },
		"zeroed": func(data []byte) []byte { return append(data[:8192], make([]byte, len(data)-8192)...) },
	}
	for name, damage := range damages {
		for _, nodes := range []int{1, 3} {
			t.Run(fmt.Sprint(name, nodes), func(t *testing.T) {
				t.Parallel()
				c := harness.NewCluster(t, nodes, 1, "--cluster-replicas", "2", "--appendonly", "yes")
				awaitVoters(t, c, nodes)
				fill(c, 5)
				damaged := c.Nodes[0]
				damaged.Stop()
				path := filepath.Join(damaged.Dir, "cluster", "raft-0", "log.db")
				data, err := os.ReadFile(path)
				require.NoError(t, err)
				require.NoError(t, os.WriteFile(path, damage(data), 0o600))
				damaged.Restart()
				c.Settle(1)
				require.DirExists(t, filepath.Join(damaged.Dir, "cluster", "raft.damaged"))
				if nodes > 1 {
					c.Nodes[1].Stop() // the majority now needs the mended voter
				}
				require.Equal(t, "+OK", c.Do("SET", "k", 1).String())
				requireFilled(t, c, 5)
			})
		}
	}
}
