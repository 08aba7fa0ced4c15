package faults

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const releasedVersion = "0.1.0"

func TestReleasedClusterUpgradesNodeByNodeUnderLoad(t *testing.T) {
	t.Parallel()
	released, current, random := harness.ReleasedBinary(t), harness.Binary(t), harness.Rand(t)
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "2", "--replication-mode", "quorum", "--appendonly", "yes",
		"--cluster-node-timeout", "800", "--cluster-secret", "shared")
	c.Prepare = func(launch *harness.Launch) { launch.Path = released }
	for range siteNodes {
		c.Add("--http-port", strconv.Itoa(harness.FreePort(t)))
	}
	c.Settle(2)
	awaitVoters(t, c, 5)
	h := record(t, c, random.Uint64())
	settle := func(groups int) {
		settleWhole(t, c, groups)
		h.awaitWrites(t)
	}

	newVersion := ""
	for done, i := range random.Perm(siteNodes) {
		node := c.Nodes[i]
		t.Log("upgrading", node.Addr)
		node.Stop()
		node.Path = current
		node.Restart()
		newVersion = node.Dial(t).Info("server")["darter_version"]
		settle(2)

		// Each group with both versions passes to the other version, and loses that primary.
		for _, key := range []string{h.keys[0], h.keys[len(h.keys)-1]} {
			group := c.Group(key)
			other := slices.IndexFunc(group, func(s *harness.Server) bool { return s.Path != group[0].Path })
			if other < 0 || !slices.Contains(group, node) {
				continue
			}
			t.Log("promoting and killing", group[other].Addr)
			promote(t, group[other])
			settle(2)
			group[other].Kill()
			h.awaitWrites(t)
			group[other].Restart()
			settle(2)
		}
		if done == siteNodes/2-1 {
			awaitVersions(t, node, map[string]int{releasedVersion: siteNodes / 2, newVersion: siteNodes / 2})
			for _, groups := range []int{1, 2} {
				t.Log("scaling to", groups)
				operate(t, node, "scale", "--no-snapshot", "--groups", strconv.Itoa(groups))
				settle(groups)
			}
		}
	}
	require.Zero(t, h.judge(t))
	awaitVersions(t, c.Nodes[0], map[string]int{newVersion: siteNodes})
}

// The folders are those of two nodes of the last release, each a group with one key and a copy
// of the other's snapshot. The test has its own network, since their addresses are in them.
func TestFoldersOfTheReleasedFormatOpen(t *testing.T) {
	inNamespaces(t, func() {
		start := func(folder string, port int, flags ...string) *harness.Server {
			dir := harness.CopyFolder(t, "testdata/released/"+folder)
			return harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: dir, Port: port, Flags: append(flags, "--cluster-enabled", "yes")})
		}
		c := harness.NewCluster(t, 0, 0)
		founder, second := start("founder", 7001, "--http-port", "8001"), start("second", 7002)
		c.Nodes = append(c.Nodes, founder, second)
		// The founder is the only voter, which it can know only from its Raft log.
		c.Settle(2)
		require.Equal(t, "a489fdf3f58c6f7d73675768953ecf4bb9a0908a", founder.Ask("CLUSTER", "MYID").Text)
		require.Equal(t, "0de93fed9c388b56e19e4b43676e9458aaecc153", second.Ask("CLUSTER", "MYID").Text)
		require.Equal(t, "first", c.Do("GET", "bar").Text)
		require.Equal(t, "second", c.Do("GET", "foo").Text)
		require.Equal(t, "MOVED 12182 127.0.0.1:7002", founder.Ask("GET", "foo").Text)

		// These nodes send no copies, so the key can come back only from the released one.
		second.Kill()
		harness.Eventually(t, "the group is lost", func() bool { return founder.ClusterInfo()["cluster_state"] == "fail" })
		harness.Eventually(t, "it is recovered", func() bool {
			operate(t, founder, "recover")
			return founder.Ask("GET", "foo").Text == "second"
		})
	})
}

// awaitVersions waits until `darter cluster status` shows so many nodes of each version.
func awaitVersions(t *testing.T, node *harness.Server, want map[string]int) {
	t.Helper()
	var shown map[string]int
	harness.Poll(func() bool {
		var status struct{ Nodes []struct{ Version string } }
		require.NoError(t, json.Unmarshal(operate(t, node, "status", "--json"), &status))
		shown = map[string]int{}
		for _, n := range status.Nodes {
			shown[n.Version]++
		}
		return maps.Equal(want, shown)
	})
	require.Equal(t, want, shown)
}
