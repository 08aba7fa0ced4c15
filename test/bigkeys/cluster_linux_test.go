package bigkeys

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// moving is the tag of a slot that a second group gets.
const moving = "{foo}"

// startCluster starts one node, which takes the operator's commands. Each node that is added makes a group.
func startCluster(t *testing.T, flags ...string) *harness.Cluster {
	c := harness.NewCluster(t, 0, 0, "--cluster-replicas", "0", "--cluster-node-timeout", "10000", "--cluster-migration-rate", "0")
	c.Add(append(flags, "--http-port", fmt.Sprint(harness.FreePort(t)))...)
	c.Settle(1)
	return c
}

func TestLargeValuesOfEachTypeAreMovedAndRestored(t *testing.T) {
	t.Parallel()
	original := harness.Darter(t, 2, "--save", "")
	fillEach(t, original.Dial(t), moving, allShapes)
	original.Dial(t).Must("SAVE")
	file := filepath.Join(original.Dir, "dump.rdb")

	c := startCluster(t)
	restored := fmt.Sprintf("Restored %d keys.\n", len(allShapes))
	require.Contains(t, darter(t, "cluster", "--node", c.Nodes[0].Addr, "restore", file), restored)
	harness.CompareMoved(t, []*harness.Server{original}, c.Nodes)
	c.Do("RPUSH", moving+"list", "stale")
	require.Contains(t, darter(t, "cluster", "--node", c.Nodes[0].Addr, "restore", "--replace", file), restored)

	target := c.Add("--appendonly", "yes")
	c.Settle(2)
	require.Same(t, target, c.Group(moving)[0])
	harness.CompareMoved(t, []*harness.Server{original}, []*harness.Server{target})
	darter(t, "cluster", "--node", c.Nodes[0].Addr, "verify")
}

func TestAGrowingListMovesAtTheFirstTry(t *testing.T) {
	t.Parallel()
	c := startCluster(t)
	source, key := c.Nodes[0], moving+"queue"
	list.fill(t, source.Dial(t), key, queueItems())
	client := source.Dial(t)
	stop := keepPushing(t, func(args ...any) harness.Reply {
		reply := client.Do(args...)
		if words := strings.Fields(reply.String()); words[0] == "-MOVED" {
			client = harness.Dial(t, "tcp", words[2])
			reply = client.Do(args...)
		}
		return reply
	}, key)
	target := c.Add()
	c.Settle(2)
	require.EqualValues(t, queueItems()+stop(), target.Dial(t).Int("LLEN", key))
	require.Equal(t, "0", source.ClusterInfo()["cluster_moves_aborted"])
	requireLean(t, target)
}

func TestARestoreThatFailsLeavesNoPartOfALargeValue(t *testing.T) {
	t.Parallel()
	original := harness.Darter(t, 2, "--save", "")
	list.fill(t, original.Dial(t), "queue", 8000)
	original.Dial(t).Must("SAVE")
	c := startCluster(t, "--maxmemory", "6mb")
	output, err := command(t, "cluster", "--node", c.Nodes[0].Addr, "restore", filepath.Join(original.Dir, "dump.rdb")).CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "OOM")
	require.Zero(t, c.Nodes[0].Ask("DBSIZE").Number())
}

func TestARestoreWhoseLinkBreaksAddsEachPartOnce(t *testing.T) {
	t.Parallel()
	original := harness.Darter(t, 2, "--save", "")
	list.fill(t, original.Dial(t), "queue", 8000)
	original.Dial(t).Must("SAVE")
	c := startCluster(t)
	node := c.Nodes[0].Dial(t)
	restore := command(t, "cluster", "--node", c.Nodes[0].Addr, "restore", filepath.Join(original.Dir, "dump.rdb"))
	ended := make(chan error, 1)
	go func() { ended <- restore.Run() }()
	for killed := 0; killed < 8 && len(ended) == 0; {
		for line := range strings.Lines(node.Must("CLIENT", "LIST").Text) {
			if strings.Contains(line, " cmd=exec ") || strings.Contains(line, " cmd=rpush ") {
				node.Must("CLIENT", "KILL", "ID", strings.TrimPrefix(strings.Fields(line)[0], "id="))
				killed++
			}
		}
	}
	require.NoError(t, <-ended)
	t.Logf("the restore asked for its counter: %s", node.Info("commandstats")["cmdstat_get"])
	harness.CompareMoved(t, []*harness.Server{original}, c.Nodes)
}
