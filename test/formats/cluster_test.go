package formats

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestNewerFeaturesWaitForTheLastReleasedNode(t *testing.T) {
	t.Parallel()
	old := harness.ReleasedBinary(t)
	c := harness.NewCluster(t, 1, 1, "--cluster-replicas", "1", "--cluster-node-timeout", "2000", "--cluster-secret", "shared")
	primary := c.Nodes[0].Dial(t)
	run(primary, "ARSET a 0 x; HSET h f 1; HEXPIRE h 999 FIELDS 1 f")
	payloads := []string{primary.Must("DUMP", "a").Text, primary.Must("DUMP", "h").Text}
	run(primary, "FLUSHALL; HSET h f 1; SADD s a; ZADD z 1 a; XADD x 1-1 a b; XGROUP CREATE x g 0; XREADGROUP GROUP g c STREAMS x >")
	c.Prepare = func(launch *harness.Launch) { launch.Path = old }
	replica := c.Add()
	c.Settle(1)

	commands := [][]string{{"RESTORE", "r", "0", payloads[0]}, {"RESTORE", "r2", "0", payloads[1]}}
	for _, command := range []string{
		"HEXPIRE h 999 FIELDS 1 f", "HSETEX h EX 999 FIELDS 1 g 1", "HGETEX h EX 999 FIELDS 1 f", "SEXPIRE s 999 MEMBERS 1 a", "ZEXPIRE z 999 MEMBERS 1 a",
		"XNACK x g FAIL IDS 1 1-1", "XCFGSET x IDMP-MAXSIZE 7", "XADD x IDMP p i * a b", "XIDMPRECORD x p j 1-1",
		"ARSET a 0 x", "ARMSET a 0 x", "ARINSERT a x", "ARRING a 3 x",
	} {
		commands = append(commands, strings.Fields(command))
	}
	for i, reply := range primary.Pipeline(commands...) {
		require.Contains(t, reply.Text, "until every node of the cluster has been upgraded", commands[i][0])
	}
	// What needs nothing newer to be stored reaches the old node in its own terms.
	run(primary, "HSETEX h FIELDS 1 g 1; HGETDEL h FIELDS 1 g; MSETEX 1 k 1 EX 999; SET k 2 IFEQ 1; INCREX k; BITOP ONE {k}b k; DELEX k IFEQ 3; "+
		"ZUNIONSTORE {z}c 1 z AGGREGATE COUNT; XADD x ACKED MAXLEN 5 2-1 a b; XDELEX x DELREF IDS 1 2-1")
	// These trims leave gaps behind an entry that is still pending.
	run(primary, entries("gaps")+"XADD gaps 4-1 a b; XGROUP CREATE gaps g 0; XREADGROUP GROUP g c STREAMS gaps >; XACK gaps g 2-1 3-1; "+
		"XTRIM gaps ACKED MAXLEN 1; XACK gaps g 4-1; XADD gaps ACKED MAXLEN 1 5-1 a b; PFADD hll a; PFDEBUG TODENSE hll")
	harness.AwaitReplica(t, primary, replica.Dial(t))
	harness.RequireSameContents(t, c.Nodes[0], replica)
	for _, node := range c.Nodes {
		reader := node.Dial(t)
		reader.Must("READONLY")
		require.Equal(t, "4-1", reader.Must("XINFO", "STREAM", "gaps").Field("max-deleted-entry-id").Text)
	}
	require.Equal(t, "1", primary.Info("stats")["sync_full"])

	replica.Stop()
	replica.Path = harness.Binary(t)
	replica.Restart()
	c.Settle(1)
	harness.Eventually(t, "arrays are allowed", func() bool { return primary.Do("ARSET", "a", 0, "x").Kind != '-' })
	for i, reply := range primary.Pipeline(commands...) {
		require.NotEqualValues(t, '-', reply.Kind, "%s: %s", commands[i][0], reply)
	}
	harness.CompareCopies(t, c.Nodes...)
}
