package operator

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/test/harness"
)

func copyOn(s *harness.Server, group int32) string {
	return filepath.Join(s.Dir, "cluster", "copies", fmt.Sprintf("group-%d.rdb", group))
}

func (o operator) awaitVoters(voters string) {
	harness.Eventually(o.t, "the voters are chosen", func() bool { return o.node.ClusterInfo()["cluster_voters"] == voters })
}

func TestALostGroupComesBackWarmFromItsLatestWholeCopy(t *testing.T) {
	t.Parallel()
	c, o := start(t, 3, 3, "--cluster-replicas", "0", "--cluster-snapshot-copies", "2")
	o.awaitVoters("3")
	victim := c.Nodes[2]
	group := nodeAt(o.status(), victim.Addr).Group
	o.fill("first")
	for _, saved := range result[pb.SnapshotSummary](o, "snapshot").Groups {
		require.Len(t, saved.Copies, 2)
		require.NotContains(t, saved.Copies, saved.Node)
	}
	require.Contains(t, o.run("recover"), "No group is gone")

	o.fill("second")
	victim.Ask("SAVE")
	harness.Eventually(t, "any save is shipped", func() bool { return victim.Dial(t).Info("cluster")["cluster_snapshot_copies"] == "2" })
	kept, err := os.ReadDir(filepath.Dir(copyOn(o.node, group)))
	require.NoError(t, err)
	require.Len(t, kept, 2, "one for each other group")
	lost := victim.Ask("DBSIZE").Number()
	o.fill("unsaved")

	// One peer has a later copy than the other, but its disk spoils it.
	victim.Ask("CONFIG", "SET", "cluster-snapshot-copies", "1")
	later := result[pb.SnapshotSummary](o, "snapshot").Groups
	holder := later[slices.IndexFunc(later, func(g *pb.GroupSnapshot) bool { return g.Group == group })].Copies
	require.Len(t, holder, 1)
	flipByte(t, copyOn(c.Nodes[slices.IndexFunc(c.Nodes, func(s *harness.Server) bool { return s.Addr == holder[0] })], group))

	victim.Kill()
	harness.Eventually(t, "the group is lost", func() bool { return strings.Contains(o.run("status"), "is lost") })
	o.refused("has no primary", "snapshot")
	recovered := result[pb.RecoverResponse](o, "recover")
	require.Equal(t, []int32{group}, recovered.Groups)
	require.Len(t, recovered.Warnings, 1)
	require.Contains(t, recovered.Warnings[0], holder[0])
	require.Len(t, recovered.Copies, 1)
	require.Equal(t, lost, recovered.Copies[0].Keys)
	c.Settle(2)
	require.EqualValues(t, lost, o.count("second"))
	require.EqualValues(t, keys-lost, o.count("unsaved"))
}

func TestAWarmRecoveryKeepsWhatClientsHaveWrittenSince(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 2, "--cluster-replicas", "0", "--cluster-snapshot-copies", "1")
	o.fill("old")
	o.run("snapshot")
	victim := c.Nodes[1]
	lost, rewritten := victim.Ask("DBSIZE").Number(), victim.Ask("RANDOMKEY").Text

	// A damaged snapshot does not take the place of the good copy.
	victim.Dial(t).Pipeline([]string{"CONFIG", "SET", "cluster-snapshot-copies", "0"}, []string{"SAVE"})
	flipByte(t, victim.Dir+"/dump.rdb")
	victim.Ask("CONFIG", "SET", "cluster-snapshot-copies", "1")
	harness.Eventually(t, "the peer refuses it", func() bool { return strings.Contains(victim.Log(), "cannot copy the snapshot") })
	victim.Kill()

	// The heir refuses all writes, the copy's too, until the client is ready with its own.
	harness.Eventually(t, "the group is lost", func() bool { return o.node.ClusterInfo()["cluster_state"] == "fail" })
	o.node.Ask("CONFIG", "SET", "min-replicas-to-write", "1")
	recovery := o.command("recover")
	require.NoError(t, recovery.Start())
	harness.Eventually(t, "the slots have an owner", func() bool { return strings.HasPrefix(o.node.Ask("SET", rewritten, "new").Text, "NOREPLICAS") })
	require.EqualValues(t, keys-lost, o.node.Ask("DBSIZE").Number())
	o.node.Dial(t).Pipeline([]string{"CONFIG", "SET", "min-replicas-to-write", "0"}, []string{"SET", rewritten, "new"})
	require.NoError(t, recovery.Wait())
	require.Equal(t, "new", o.node.Ask("GET", rewritten).Text)
	require.Equal(t, keys-1, o.count("old"))
}

func TestSurvivorsOfALostMajorityServeAgain(t *testing.T) {
	t.Parallel()
	c, o := start(t, 5, 5, "--cluster-replicas", "0")
	o.awaitVoters("5")
	o.fill("")
	o.refused("has its majority", "recover", "--force-majority")
	left := c.Nodes[0].Ask("DBSIZE").Number() + c.Nodes[1].Ask("DBSIZE").Number()
	for _, s := range c.Nodes[2:] {
		s.Kill()
	}
	harness.Eventually(t, "the majority is missed", func() bool { return strings.Contains(o.run("status"), "no majority") })
	o.refused("--force-majority", "recover")

	require.Regexp(t, `(?s)majority again.*983\d slots start empty`, o.run("recover", "--force-majority"))
	c.Settle(2)
	require.EqualValues(t, left, o.count(""))

	c.Nodes[2].Restart()
	c.Settle(3)
	require.EqualValues(t, left, o.count(""))
}

func TestAGroupWithANodeLeftIsNotGivenUpButCanBeForced(t *testing.T) {
	harness.Soak(t)
	t.Parallel()
	c, o := start(t, 3, 1, "--cluster-replicas", "2", "--replication-mode", "quorum")
	o.awaitVoters("3")
	o.fill("")
	o.run("failover", c.Nodes[1].Addr)
	c.Settle(1)
	c.Nodes[1].Kill()
	c.Nodes[2].Kill()

	recovered := result[pb.RecoverResponse](o, "recover", "--force-majority")
	require.Empty(t, recovered.Groups)
	require.Len(t, recovered.Warnings, 1)
	require.Contains(t, recovered.Warnings[0], "failover --force "+o.node.Addr)
	o.refused("may lack acknowledged writes", "failover", o.node.Addr)
	o.refused("the node is down", "failover", "--force", c.Nodes[2].Addr)
	o.run("failover", "--force", o.node.Addr)
	c.Do("GET", "key1")
	require.Equal(t, keys, o.count(""))
}
