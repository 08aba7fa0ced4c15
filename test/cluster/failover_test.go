package cluster

import (
	"os"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func awaitPrimary(t *testing.T, s *harness.Server) {
	harness.Eventually(t, "the node is a primary", func() bool { return s.Ask("ROLE").Elems[0].Text == "master" })
}

func TestGroupFailsOverInEveryMode(t *testing.T) {
	for _, mode := range []string{"async", "quorum", "sync"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			c := harness.NewCluster(t, 3, 1, "--cluster-replicas", "2", "--replication-mode", mode)
			fill(c, 20)
			old := c.Group("k")[0]
			require.EqualValues(t, 2, old.Ask("WAIT", 2, 0).Number())
			harness.Eventually(t, "there are three voters", func() bool { return old.ClusterInfo()["cluster_voters"] == "3" })
			for _, s := range c.Group("k")[1:] {
				harness.AwaitReplica(t, old.Dial(t), s.Dial(t))
			}
			old.Kill()
			require.Equal(t, "+OK", c.Do("SET", "k", "after").String())
			requireFilled(t, c, 20)
			require.Equal(t, "1", c.Running()[0].ClusterInfo()["cluster_failovers_timeout"])

			old.Restart()
			c.Settle(1)
			// A dead replica stalls a write only until it is voted out.
			c.Group("k")[1].Kill()
			harness.Eventually(t, "writes go on", func() bool { return !c.Do("SET", "k", "last").IsError() })
		})
	}
}

func TestPrimaryThatRestartsEmptyWipesNoReplica(t *testing.T) {
	c := harness.NewCluster(t, 2, 1, "--replication-mode", "sync")
	fill(c, 20)
	c.Nodes[0].Kill()
	c.Nodes[0].Restart()
	awaitPrimary(t, c.Nodes[1])
	c.Settle(1)
	requireFilled(t, c, 20)
	require.EqualValues(t, 20, c.Nodes[0].Ask("DBSIZE").Number())
}

func TestFrozenPrimaryAnswersNothingAfterItsSuccessor(t *testing.T) {
	c := harness.NewCluster(t, 3, 1, "--cluster-replicas", "2")
	old := c.Nodes[0]
	harness.Eventually(t, "there are three voters", func() bool { return old.ClusterInfo()["cluster_voters"] == "3" })
	reader, writer := old.Dial(t), old.Dial(t)
	writer.Must("SET", "k", "old")
	old.Signal(syscall.SIGSTOP)
	harness.Eventually(t, "another takes a write", func() bool {
		return !c.Nodes[1].Ask("SET", "k", "new").IsError() || !c.Nodes[2].Ask("SET", "k", "new").IsError()
	})
	reader.Send("GET", "k")
	writer.Send("SET", "k", "stale")
	old.Signal(syscall.SIGCONT)
	require.True(t, reader.Receive().IsError())
	require.True(t, writer.Receive().IsError())
	c.Settle(1)
	require.Equal(t, "new", c.Do("GET", "k").Text)
}

func TestPlannedFailoverAndShutdownHandOverWithNoErrorButMoved(t *testing.T) {
	c := harness.NewCluster(t, 3, 1, "--cluster-replicas", "2")
	writer, blocked := c.Nodes[0].Dial(t), c.Nodes[0].Dial(t)
	blocked.Send("BLPOP", "list", 0)
	count := int64(0)
	reply := writer.Do("INCR", "n")
	for ; !reply.IsError(); reply = writer.Do("INCR", "n") {
		count++
		if count == 50 {
			require.Equal(t, "+OK", c.Nodes[2].Ask("CLUSTER", "FAILOVER").String())
		}
	}
	require.Equal(t, "-MOVED 3432 "+c.Nodes[2].Addr, reply.String())
	require.Contains(t, blocked.Receive().String(), "-MOVED")
	require.Equal(t, count+1, c.Do("INCR", "n").Number())

	c.Settle(1)
	c.Nodes[2].Stop()
	require.Equal(t, count+2, c.Do("INCR", "n").Number())
	require.Equal(t, "2", c.Running()[0].ClusterInfo()["cluster_failovers_planned"])
}

func TestCoverageDecidesWhetherOtherGroupsServe(t *testing.T) {
	c := harness.NewCluster(t, 3, 3, "--cluster-replicas", "0", "--appendonly", "yes")
	harness.Eventually(t, "there are three voters", func() bool { return c.Nodes[0].ClusterInfo()["cluster_voters"] == "3" })
	c.Do("SET", "a", 1)
	gone, other := c.Group("a")[0], c.Group("b")[0]
	require.NotEqual(t, gone.Addr, other.Addr)
	gone.Kill()
	harness.Eventually(t, "the cluster is down", func() bool { return other.Ask("GET", "b").Text == "CLUSTERDOWN The cluster is down" })
	other.Ask("CONFIG", "SET", "cluster-require-full-coverage", "no")
	harness.Eventually(t, "its own slots are served", func() bool { return !other.Ask("GET", "b").IsError() })
	require.Equal(t, "CLUSTERDOWN Hash slot not served", other.Ask("GET", "a").Text)
	gone.Restart()
	require.Equal(t, "1", c.Do("GET", "a").Text)
}

func TestNodeThatLostItsDiskReplacesItself(t *testing.T) {
	c := harness.NewCluster(t, 3, 1, "--cluster-replicas", "2", "--cluster-node-timeout", "600")
	harness.Eventually(t, "there are three voters", func() bool { return c.Nodes[0].ClusterInfo()["cluster_voters"] == "3" })
	fill(c, 5)
	wiped := c.Nodes[2]
	id := wiped.Ask("CLUSTER", "MYID").Text
	wiped.Kill()
	require.NoError(t, os.RemoveAll(wiped.Dir+"/cluster"))
	wiped.Restart()
	harness.Eventually(t, "the old one is forgotten", func() bool { return c.Nodes[0].Ask("CLUSTER", "REPLICAS", id).Text == "ERR Unknown node "+id })
	c.Settle(1)
	require.EqualValues(t, 5, wiped.Ask("DBSIZE").Number())
	harness.Eventually(t, "it votes", func() bool { return c.Nodes[0].ClusterInfo()["cluster_voters"] == "3" })
}

func TestHandoverWaitsForWritesThatOtherReplicasHaveYetToConfirm(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 3, 1, "--cluster-replicas", "2", "--replication-mode", "sync", "--replication-ack-timeout", "20000")
	primary, successor, slow := c.Nodes[0], c.Nodes[1], c.Nodes[2]
	harness.Eventually(t, "there are three voters", func() bool { return primary.ClusterInfo()["cluster_voters"] == "3" })
	writer := primary.Dial(t)
	slow.Signal(syscall.SIGSTOP)
	writer.Send("SET", "k", 1)
	harness.Eventually(t, "the successor has the write", func() bool { return successor.Ask("DBSIZE").Number() == 1 })
	require.Equal(t, "+OK", successor.Ask("CLUSTER", "FAILOVER").String())
	require.Equal(t, "+OK", writer.Receive().String())
	awaitPrimary(t, successor)
}
