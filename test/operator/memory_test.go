package operator

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const megabyte = 1 << 20

func memoryFigure(t *testing.T, s *harness.Server, name string) int {
	t.Helper()
	n, err := strconv.Atoi(s.Dial(t).Info("memory")[name])
	require.NoError(t, err)
	return n
}

// leaveRoom sets a node's maxmemory so far above what it uses.
func leaveRoom(t *testing.T, s *harness.Server, bytes int) (limit int) {
	t.Helper()
	limit = memoryFigure(t, s, "used_memory") + bytes
	s.Dial(t).Must("CONFIG", "SET", "maxmemory", limit)
	return limit
}

func TestOrdersAndAutomaticMovesKeepToMaxmemory(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 2, "--cluster-replicas", "0", "--cluster-node-timeout", "3000")
	value := strings.Repeat("v", 4000)
	o.fill(value)
	leaveRoom(t, o.node, 2*megabyte)
	memoryFigure(t, c.Nodes[1], "used_memory") // this brings its figures up to date
	why := o.node.Addr + ": it would need about"
	o.refused(why, "scale", "--groups", "1")
	o.refused(why, "drain", c.Nodes[1].Addr)
	require.Zero(t, o.status().MaxGroups)

	small := c.Add("--maxmemory", "3mb")
	harness.Eventually(t, "status says why", func() bool { return strings.Contains(o.run("status"), small.Addr+": it would need about") })
	isListed := func() bool { return strings.Contains(o.run("status", "--json"), "blocked_move") }
	harness.Eventually(t, "it is among the problems", isListed)
	o.refused(small.Addr+": it would need about", "rebalance")
	require.Zero(t, o.status().MovesAborted)
	small.Dial(t).Must("CONFIG", "SET", "maxmemory", 0)
	c.Settle(3)
	require.False(t, isListed())
	require.Equal(t, keys, o.count(value))
}

func TestAMoveThatProvesTooLargeChangesNothingAndRests(t *testing.T) {
	t.Parallel()
	c, o := start(t, 1, 1, "--cluster-replicas", "0", "--cluster-rebalance", "manual", "--cluster-node-timeout", "1000")
	// All keys are in the half of the slots that moves, so the estimate is half of the truth.
	client := o.node.Dial(t)
	for i := range 3000 {
		client.Must("SET", fmt.Sprint("{foo}", i), strings.Repeat("v", 4000))
	}
	target := c.Add()
	harness.Eventually(t, "the new group waits", func() bool { return o.status().AwaitsRebalance })
	limit := leaveRoom(t, target, 10*megabyte)

	// The order gives up after three timeouts, in which there has been no second try.
	o.refused("the last try reached its maxmemory", "rebalance")
	require.EqualValues(t, 1, o.status().MovesAborted)
	require.Less(t, memoryFigure(t, target, "used_memory_peak"), limit+megabyte/2)
	require.Contains(t, o.node.Log(), "do not fit in its maxmemory")
	client.Expect(":3000", "DBSIZE")

	target.Dial(t).Must("CONFIG", "SET", "maxmemory", 0)
	c.Settle(2)
	target.Dial(t).Expect(":3000", "DBSIZE")
}

func TestAFullCacheShrinksByEvicting(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 2, "--cluster-replicas", "0", "--maxmemory-policy", "allkeys-lru", "--cluster-node-timeout", "3000")
	value := strings.Repeat("v", 8000)
	limit := leaveRoom(t, o.node, 6*megabyte)
	o.fill(value)
	memoryFigure(t, c.Nodes[1], "used_memory")
	o.run("scale", "--groups", "1", "--no-snapshot")
	require.Less(t, memoryFigure(t, o.node, "used_memory_peak"), limit+2*megabyte)
	require.Greater(t, o.count(value), 300)
}

// The move is planned while the target has no limit, so it takes all the slots at once.
func TestAMovePlannedOnStaleFiguresKeepsACacheToMaxmemory(t *testing.T) {
	t.Parallel()
	large := strings.Repeat("v", 8000)
	for name, before := range map[string]string{"keys in the snapshot": large, "keys written during the move": large[:1000]} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c, o := start(t, 1, 1, "--cluster-replicas", "0", "--maxmemory-policy", "allkeys-lru", "--cluster-node-timeout", "1000")
			o.fill(before)
			source := o.node.Dial(t)
			source.Must("CONFIG", "SET", "cluster-migration-rate", 100_000)
			target := c.Add()
			client := target.Dial(t)
			harness.Eventually(t, "keys arrive", func() bool { return client.Info("keyspace")["db0"] != "" })
			if before != large {
				o.fill(large)
			}
			limit := leaveRoom(t, target, 4*megabyte)
			source.Must("CONFIG", "SET", "cluster-migration-rate", 0)

			c.Settle(2)
			require.Less(t, memoryFigure(t, target, "used_memory_peak"), limit+megabyte)
			require.Contains(t, o.node.Log(), "do not fit in its maxmemory")
			require.Greater(t, o.count(large), keys/2)
		})
	}
}

func TestADrainIsRefusedIfTheSpareIsTooSmall(t *testing.T) {
	t.Parallel()
	c, o := start(t, 2, 1, "--cluster-node-timeout", "3000")
	o.fill(strings.Repeat("v", 4000))
	spare := c.Add("--maxmemory", "8mb")
	c.Settle(1)
	o.refused(spare.Addr+": it would need about", "drain", c.Nodes[1].Addr)
}
