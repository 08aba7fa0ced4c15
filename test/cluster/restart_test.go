package cluster

import (
	"os/exec"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestGroupThatShrankToOneNodeFailsOverAgain(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1, "--replication-mode", "sync")
	voter, other := c.Nodes[0], c.Nodes[1]
	fill(c, 20)
	voter.Kill()
	voter.Restart()
	awaitPrimary(t, other)
	c.Settle(1)
	other.Kill()
	awaitPrimary(t, voter)
	requireFilled(t, c, 20)
}

func TestFilesOfAnEarlierProcessDoNotPassForAllThatANodeHad(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1, "--replication-mode", "sync")
	primary, replica := c.Nodes[0], c.Nodes[1]
	fullSyncs := func() string {
		harness.AwaitReplica(t, primary.Dial(t), replica.Dial(t))
		return primary.Dial(t).Info("stats")["sync_full"]
	}
	fill(c, 5)
	replica.Dial(t).Send("SHUTDOWN", "SAVE")
	replica.Wait()
	replica.Restart()
	require.Equal(t, "1", fullSyncs())
	fill(c, 20)
	replica.Kill()
	replica.Restart()
	require.Equal(t, "2", fullSyncs())
}

func TestNodeWithTLSClusterDoesNotStartInTheClear(t *testing.T) {
	output, err := exec.CommandContext(t.Context(), harness.Binary(t), "--port", strconv.Itoa(harness.FreePort(t)), "--dir", t.TempDir(),
		"--cluster-enabled", "yes", "--tls-cluster", "yes").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "set cluster-secret")
}

func TestNodeWhoseShutdownIsCalledOffGoesOnInItsGroup(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1, "--cluster-node-timeout", "10000", "--shutdown-timeout", "600")
	primary, replica := c.Nodes[0], c.Nodes[1]
	replica.Signal(syscall.SIGSTOP)
	c.Do("INCR", "n")
	primary.Signal(syscall.SIGTERM)
	harness.Eventually(t, "there is a shutdown to call off", func() bool { return !primary.Ask("SHUTDOWN", "ABORT").IsError() })
	replica.Signal(syscall.SIGCONT)
	require.EqualValues(t, 2, c.Do("INCR", "n").Number())
	c.Settle(1)
}
