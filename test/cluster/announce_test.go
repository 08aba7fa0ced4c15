package cluster

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// keyOf returns a key whose slot a node is the primary of.
func keyOf(node *harness.Server) string {
	for i := 0; ; i++ {
		if key := fmt.Sprint("k", i); !node.Ask("GET", key).IsError() {
			return key
		}
	}
}

func awaitText(t *testing.T, node *harness.Server, want string, command ...any) {
	t.Helper()
	harness.Eventually(t, fmt.Sprint(command, " has ", want), func() bool { return strings.Contains(node.Ask(command...).String(), want) })
}

func TestClientsAreSentToTheEndpointThatANodePrefers(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "0", "--cluster-node-timeout", "5000")
	asked, named := c.Add(), c.Add("--cluster-announce-hostname", "b.example")
	c.Settle(2)
	key, id := keyOf(named), named.Ask("CLUSTER", "MYID").Text
	require.Regexp(t, fmt.Sprintf(`%s@\d+,b.example master`, named.Addr), asked.Ask("CLUSTER", "NODES").Text)
	for _, kind := range []struct {
		name, endpoint string
		others         []string
	}{
		{"unknown-endpoint", "", []string{"ip", "127.0.0.1", "hostname", "b.example"}},
		{"hostname", "b.example", []string{"ip", "127.0.0.1"}},
		{"ip", "127.0.0.1", []string{"hostname", "b.example"}},
	} {
		asked.Ask("CONFIG", "SET", "cluster-preferred-endpoint-type", kind.name)
		require.Regexp(t, fmt.Sprintf(`^MOVED \d+ %s:%d$`, kind.endpoint, named.Port), asked.Ask("GET", key).Text)
		node := asked.Ask("CLUSTER", "SLOTS").Elems[1].Elems[2]
		require.Equal(t, []string{kind.endpoint, id}, []string{node.Elems[0].Text, node.Elems[2].Text})
		require.Equal(t, kind.others, node.Elems[3].Strings())
		node = asked.Ask("CLUSTER", "SHARDS").Elems[1].Field("nodes").Elems[0]
		require.Equal(t, []string{kind.endpoint, "b.example"}, []string{node.Field("endpoint").Text, node.Field("hostname").Text})
	}
	require.Contains(t, named.Ask("CONFIG", "SET", "cluster-announce-hostname", "a b").Text, "Hostnames may only contain")
	named.Ask("CONFIG", "SET", "cluster-announce-hostname", "c.example")
	awaitText(t, asked, ",c.example ", "CLUSTER", "NODES")
}

func TestHostnamesSpreadUnderALeaderOfTheFirstRelease(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "0", "--cluster-node-timeout", "3000")
	released := harness.ReleasedBinary(t)
	c.Prepare = func(launch *harness.Launch) { launch.Path = released }
	old := c.Add()
	c.Prepare = nil
	asked, named := c.Add("--cluster-preferred-endpoint-type", "hostname"), c.Add("--cluster-announce-hostname", "b.example")
	c.Settle(3)
	awaitText(t, asked, fmt.Sprint(" b.example:", named.Port), "GET", keyOf(named))
	awaitText(t, asked, " "+old.Addr, "GET", keyOf(old))
	require.Equal(t, old.Ask("CLUSTER", "MYID").Text, asked.ClusterInfo()["cluster_leader"])
	asked.Ask("CONFIG", "SET", "cluster-preferred-endpoint-type", "ip")
}

func TestReadsGoOnWhileTheClusterIsDownIfAllowed(t *testing.T) {
	t.Parallel()
	const onlyReads = "CLUSTERDOWN The cluster is down and only accepts read commands"
	c := harness.NewCluster(t, 3, 3, "--cluster-replicas", "0", "--cluster-node-timeout", "1000", "--appendonly", "yes")
	node := c.Nodes[0]
	key := keyOf(node)
	c.Do("SET", key, "kept")
	harness.Eventually(t, "all nodes vote", func() bool { return node.ClusterInfo()["cluster_voters"] == "3" })

	// The first loss leaves a majority with a group missing, and the second leaves the node cut off.
	for _, lost := range c.Nodes[1:] {
		logged := len(node.Log())
		lost.Kill()
		harness.Eventually(t, "the cluster is down", func() bool {
			cutOff := strings.Contains(node.Log()[logged:], "not in touch with the cluster")
			return strings.HasPrefix(node.Ask("GET", key).Text, "CLUSTERDOWN") && (lost == c.Nodes[1] || cutOff)
		})
		node.Ask("CONFIG", "SET", "cluster-allow-reads-when-down", "yes")
		awaitText(t, node, "kept", "GET", key)
		require.Equal(t, onlyReads, node.Ask("SET", key, "lost").Text)
		require.Contains(t, node.Ask("EVAL", "return redis.call('DEL', KEYS[1])", 1, key).Text, "CLUSTERDOWN")
		awaitText(t, node, "kept", "EVAL_RO", "return redis.call('GET', KEYS[1])", 1, key)
		node.Ask("CONFIG", "SET", "cluster-allow-reads-when-down", "no")
	}

	node.Ask("CONFIG", "SET", "cluster-allow-reads-when-down", "yes")
	c.Nodes[1].Restart()
	c.Nodes[2].Restart()
	c.Settle(3)
	require.Equal(t, "kept", c.Do("SET", key, "again", "GET").Text)
}

func TestAReplicaWithNoFailoverIsPassedOver(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 1, 1, "--cluster-replicas", "2", "--cluster-node-timeout", "3000")
	c.Add("--cluster-replica-no-failover", "yes", "--replica-priority", "1")
	willing := c.Add("--cluster-announce-human-nodename", "zürich_1/willing")
	c.Settle(1)
	c.Nodes[0].Stop()
	awaitText(t, willing, "master", "ROLE")
	harness.Eventually(t, "the log has its name", func() bool { return strings.Contains(c.Nodes[1].Log(), "(zürich_1/willing)") })
	require.Contains(t, willing.Ask("CONFIG", "SET", "cluster-announce-human-nodename", "a\nb").Text, "invalid character")
}
