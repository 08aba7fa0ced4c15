package cluster

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func fill(c *harness.Cluster, n int) {
	for i := range n {
		c.Do("SET", fmt.Sprint("key", i), i)
	}
}

func requireFilled(t *testing.T, c *harness.Cluster, n int) {
	t.Helper()
	for i := range n {
		require.Equal(t, strconv.Itoa(i), c.Do("GET", fmt.Sprint("key", i)).Text)
	}
}

func TestClusterOfOneServesAtOnce(t *testing.T) {
	client := harness.Darter(t, 2, "--cluster-enabled", "yes").Dial(t)
	client.Expect("+OK", "MSET", "{a}1", 1, "{a}2", 2)
	client.Expect("-CROSSSLOT Keys in request don't hash to the same slot", "MGET", "a", "b")
	client.Expect("-ERR SELECT is not allowed in cluster mode", "SELECT", 1)
	client.Expect("-ERR BY option of SORT denied in Cluster mode.", "SORT", "l", "BY", "w*")
	client.Expect(":2", "CLUSTER", "COUNTKEYSINSLOT", 15495)
	require.Len(t, client.Must("CLUSTER", "GETKEYSINSLOT", 15495, 1).Elems, 1)
	require.Contains(t, client.Do("CLUSTER", "ADDSLOTS", 1).Text, "darter cluster scale")
	require.Contains(t, client.Do("REPLICAOF", "NO", "ONE").Text, "not allowed in cluster mode")
	require.Equal(t, "cluster", client.Info()["redis_mode"])
	replies := client.Pipeline([]string{"MULTI"}, []string{"GET", "a"}, []string{"GET", "b"}, []string{"EXEC"})
	require.Contains(t, replies[3].String(), "-CROSSSLOT")
}

func TestNodesFormGroupsAndRedirect(t *testing.T) {
	c := harness.NewCluster(t, 4, 2, "--cluster-secret", "shared", "--requirepass", "word")
	group := c.Group("foo")
	require.Len(t, group, 2)
	moved := "-MOVED 12182 " + group[0].Addr
	for _, s := range c.Nodes {
		if s != group[0] {
			require.Equal(t, moved, s.Ask("SET", "foo", 1).String())
			require.Equal(t, moved, s.Ask("SPUBLISH", "foo", 1).String())
		}
	}
	primary, replica := group[0].Dial(t), group[1].Dial(t)
	primary.Must("AUTH", "word")
	replica.Must("AUTH", "word")
	primary.Must("SET", "foo", 1)
	primary.Expect(":1", "WAIT", 1, 0)
	replica.Expect("+OK", "READONLY")
	replica.Expect(`$"1"`, "GET", "foo")
	replica.Expect(moved, "SET", "foo", 2)
	require.Contains(t, primary.Do("EVAL", "return redis.call('GET', 'bar')", 1, "foo").Text, "non local key")

	stranger := harness.Darter(t, 1, "--cluster-secret", "other", "--cluster-join", c.Nodes[0].Addr)
	harness.Eventually(t, "the stranger is refused", func() bool { return strings.Contains(stranger.Log(), "cluster-secret") })
	require.Equal(t, "4", c.Nodes[0].ClusterInfo()["cluster_known_nodes"])
}

func TestClusterSurvivesARestartOfEveryNodeAtNewAddresses(t *testing.T) {
	c := harness.NewCluster(t, 4, 2, "--appendonly", "yes")
	fill(c, 50)
	var ids []string
	for _, s := range c.Nodes {
		ids = append(ids, s.Ask("CLUSTER", "MYID").Text)
		s.Kill()
	}
	for i, s := range c.Nodes {
		s.Port = harness.FreePort(t)
		if at := slices.Index(s.Flags, "--cluster-join"); at >= 0 {
			s.Flags = append(s.Flags[:at+1], c.Nodes[0].Addr)
		}
		s.Restart()
		require.Equal(t, ids[i], s.Ask("CLUSTER", "MYID").Text)
	}
	c.Settle(2)
	requireFilled(t, c, 50)
}

func TestStateOfTheFirstFormatOpens(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(filepath.Join(dir, "cluster"), os.DirFS("testdata/format-1")))
	s := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: dir, Flags: []string{"--cluster-enabled", "yes"}})
	require.Equal(t, "00112233445566778899aabbccddeeff00112233", s.Ask("CLUSTER", "MYID").Text)
	harness.Eventually(t, "it serves", func() bool { return s.Ask("SET", "k", 1).String() == "+OK" })
}
