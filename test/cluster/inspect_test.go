package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// scanCluster runs CLUSTERSCAN to its end, and calls between after each call.
func scanCluster(t *testing.T, do func(args ...any) harness.Reply, between func(found int), options ...string) (keys []string) {
	for cursor := "0"; ; {
		reply := do("CLUSTERSCAN", cursor, options)
		require.Len(t, reply.Elems, 2, reply.String())
		cursor = reply.Elems[0].Text
		keys = append(keys, reply.Elems[1].Strings()...)
		if cursor == "0" {
			slices.Sort(keys)
			return keys
		}
		between(len(keys))
	}
}

func TestClusterScanFindsEveryKeyThroughMovesAndAFailover(t *testing.T) {
	t.Parallel()
	c := harness.NewCluster(t, 2, 1)
	var want []string
	for i := range 600 {
		want = append(want, fmt.Sprint("key", i))
		require.Equal(t, "+OK", c.Do("SET", want[i], i).String())
	}
	slices.Sort(want)

	var grown, failedOver bool
	got := scanCluster(t, c.Do, func(found int) {
		if found > 50 && !grown {
			grown = true
			c.Add()
			c.Add()
			c.Settle(2)
		}
		if found > 200 && !failedOver {
			failedOver = true
			replica := c.Group("{06S}")[1] // of slot 0
			require.Equal(t, "+OK", replica.Ask("CLUSTER", "FAILOVER").String())
			harness.Eventually(t, "the replica leads", func() bool { return c.Group("{06S}")[0] == replica })
		}
	})
	require.True(t, failedOver)
	require.Equal(t, want, slices.Compact(got))

	// A cluster at rest gives each key once.
	c.Settle(2)
	scan := func(options ...string) []string { return scanCluster(t, c.Do, func(int) {}, options...) }
	require.Equal(t, want, scan("COUNT", "100"))
	forwarding := c.Nodes[0]
	require.Equal(t, "+OK", forwarding.Ask("CONFIG", "SET", "cluster-proxy", "yes").String())
	require.Equal(t, want, scanCluster(t, forwarding.Ask, func(int) {}, "COUNT", "100"))
	c.Do("RPUSH", "{a}list", "x")
	c.Do("SET", "a", "x")
	require.Equal(t, []string{"a", "{a}list"}, scan("SLOT", "15495"))
	require.Equal(t, []string{"{a}list"}, scan("TYPE", "list", "COUNT", "1000"))
	require.Equal(t, []string{"{a}list"}, scan("MATCH", "{a}*"))
	require.Equal(t, []string{"key17"}, scan("MATCH", "key17"))
	require.Len(t, scan("MATCH", "key17*", "COUNT", "1000"), 11)
	require.Empty(t, scan("MATCH", "{a}*", "SLOT", "1"))
}

// The peer is a cluster of one node, which takes two seconds to come up.
func TestSlotCommandsRefuseWhatValkeyRefuses(t *testing.T) {
	t.Parallel()
	peer := harness.Valkey91.Start(t, "--cluster-enabled", "yes", "--cluster-port", fmt.Sprint(harness.FreePort(t))).Dial(t)
	peer.Must("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
	c := harness.NewCluster(t, 2, 1)
	harness.Eventually(t, "the peer is up", func() bool { return strings.Contains(peer.Must("CLUSTER", "INFO").Text, "state:ok") })
	for _, request := range []string{
		"CLUSTERSCAN 1", "CLUSTERSCAN 0-{a}-x", "CLUSTERSCAN 0-{a}-0 SLOT 1", "CLUSTERSCAN 0-{a}-0 MATCH {b}*", "CLUSTERSCAN other-{a}-55",
		"CLUSTERSCAN 0 SLOT 16384", "CLUSTERSCAN 0 SLOT 1 SLOT 2", "CLUSTERSCAN 0 SLOT", "CLUSTERSCAN 0 COUNT 0", "CLUSTERSCAN 0 TYPE none-such",
		"COMMAND GETKEYS CLUSTERSCAN 0", "CLUSTER COUNT-FAILURE-REPORTS nobody",
		"CLUSTER SLOT-STATS SLOTSRANGE 5 7", "CLUSTER SLOT-STATS SLOTSRANGE 5 1", "CLUSTER SLOT-STATS SLOTSRANGE 5 16384", "CLUSTER SLOT-STATS SLOTSRANGE 5",
		"CLUSTER SLOT-STATS ORDERBY key-count LIMIT 2 ASC", "CLUSTER SLOT-STATS ORDERBY cpu-usec", "CLUSTER SLOT-STATS ORDERBY key-count LIMIT 0",
		"CLUSTER SLOT-STATS ORDERBY key-count LIMIT", "CLUSTER SLOT-STATS ORDERBY key-count ASC DESC",
	} {
		require.Equal(t, peer.Do(strings.Fields(request)).String(), c.Do(strings.Fields(request)).String(), request)
	}
}

func TestANodeReportsItsSlotsHotKeysAndLinks(t *testing.T) {
	t.Parallel()
	const slotOfA = 15495
	c := harness.NewCluster(t, 2, 2, "--cluster-replicas", "0")
	owner := c.Group("a")[0]
	other := c.Group("b")[0]
	require.NotSame(t, owner, other)
	client := owner.Dial(t)
	stats := func() harness.Reply {
		return client.Must("CLUSTER", "SLOT-STATS", "SLOTSRANGE", slotOfA, slotOfA).Elems[0].Elems[1]
	}
	client.Must("MSET", "a", 1, "{a}2", 2)
	client.Must("SET", "x", 3)
	require.Equal(t, `*2 $"key-count" :2`, stats().String())
	require.Equal(t, "*0", other.Ask("CLUSTER", "SLOT-STATS", "SLOTSRANGE", slotOfA, slotOfA).String())

	client.Must("CONFIG", "SET", "cluster-slot-stats-enabled", "yes")
	client.Must("HOTKEYS", "START", "METRICS", 1, "NET", "SLOTS", 1, slotOfA)
	for range 100 {
		client.Must("GET", "a")
	}
	client.Must("GET", "x")
	hot := client.Must("HOTKEYS", "GET").Elems[0]
	got := stats()
	require.EqualValues(t, 100*20, got.Field("network-bytes-in").Number())
	require.EqualValues(t, 100*7, got.Field("network-bytes-out").Number())
	require.Positive(t, got.Field("cpu-usec").Number())
	require.Equal(t, client.Int("MEMORY", "USAGE", "a")+client.Int("MEMORY", "USAGE", "{a}2"), got.Field("memory-bytes").Number())
	busiest := client.Must("CLUSTER", "SLOT-STATS", "ORDERBY", "network-bytes-in", "LIMIT", 2)
	require.Equal(t, []string{"15495", "16287"}, []string{busiest.Elems[0].Elems[0].Text, busiest.Elems[1].Elems[0].Text})
	client.Must("CONFIG", "RESETSTAT")
	require.Zero(t, stats().Field("network-bytes-in").Number())

	require.Equal(t, "*1 *1 :15495", hot.Field("selected-slots").String())
	require.Equal(t, `*2 $"a" :2700`, hot.Field("by-net-bytes").String())
	require.Equal(t, "-ERR slot 15495 not handled by this node", other.Ask("HOTKEYS", "START", "METRICS", 1, "NET", "SLOTS", 1, slotOfA).String())

	// Whichever node leads, it has a connection to the other for Raft, or the other has one to it for reports.
	ids := map[*harness.Server]string{owner: other.Ask("CLUSTER", "MYID").Text, other: owner.Ask("CLUSTER", "MYID").Text}
	links := 0
	for node, peerID := range ids {
		for _, link := range node.Ask("CLUSTER", "LINKS").Elems {
			require.Equal(t, peerID, link.Field("node").Text)
			require.Positive(t, link.Field("send-buffer-allocated").Number())
			links++
		}
		require.Equal(t, ":0", node.Ask("CLUSTER", "COUNT-FAILURE-REPORTS", peerID).String())
	}
	require.Positive(t, links)
}
