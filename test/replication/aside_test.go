package replication

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func (m *member) setsAside() []string {
	sets, err := filepath.Glob(filepath.Join(m.server.Dir, "set-aside", "*"))
	require.NoError(m.t, err)
	return sets
}

func TestKeysThatAnEmptiedPrimaryWipesAreSetAsideWithinABound(t *testing.T) {
	for name, flags := range map[string][]string{"aof": {"--appendonly", "yes", "--save", ""}, "snapshots": {"--save", "3600 1"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			primary := darter(t, 2, "--save", "")
			replica := primary.addReplica(1, append(flags, "--set-aside-copies", "2")...)
			restartEmpty := func() {
				primary.server.Kill()
				primary.restart()
				replica.await(primary)
				replica.Expect(":0", "DBSIZE")
			}
			for generation := range 3 {
				primary.Must("SET", "generation", generation)
				replica.await(primary)
				restartEmpty()
			}
			restartEmpty() // having no keys pushes no set out

			sets := replica.setsAside()
			require.Len(t, sets, 2)
			for i, set := range sets {
				require.Contains(t, replica.server.Log(), set)
				rescue := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: harness.CopyFolder(t, set), Flags: flags})
				require.EqualValues(t, i+1, rescue.Ask("GET", "generation").Number())
				rescue.Kill()
			}
		})
	}
}

func TestAReplicaThatIsOnlyBehindSetsNothingAside(t *testing.T) {
	t.Parallel()
	first := darter(t, 1, "--repl-backlog-size", "1")
	second, replica := first.addReplica(1, "--repl-backlog-size", "1"), first.addReplica(2, "--appendonly", "yes")
	first.Must("SET", "k", 1)
	replica.await(first)
	replica.Must("REPLICAOF", "127.0.0.1", harness.FreePort(t))
	first.fill("missed", 2)
	first.awaitBacklogUnder(100_000)
	replica.follow(first)
	first.expectSyncs(3, 0)

	// Only a promoted primary can tell that its stream goes on from the replica's.
	replica.Must("REPLICAOF", "127.0.0.1", harness.FreePort(t))
	first.fill("missed", 2)
	second.await(first)
	second.awaitBacklogUnder(100_000)
	second.Must("REPLICAOF", "NO", "ONE")
	replica.follow(second)
	second.expectSyncs(1, 0)
	require.Empty(t, replica.setsAside())
}

func TestOldFilesStayUntilTheyCanBeSetAside(t *testing.T) {
	t.Parallel()
	primary, replica := darter(t, 1), darter(t, 1, "--appendonly", "yes")
	replica.Must("SET", "precious", 1)
	obstacle := filepath.Join(replica.server.Dir, "set-aside")
	require.NoError(t, os.WriteFile(obstacle, nil, 0o600))
	replica.follow(primary)
	require.Equal(t, "err", replica.Info("persistence")["aof_last_write_status"])

	require.NoError(t, os.Remove(obstacle))
	replica.awaitInfo("aof_last_write_status", "ok")
	require.Len(t, replica.setsAside(), 1)
	rescue := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: replica.setsAside()[0], Flags: []string{"--appendonly", "yes"}})
	rescue.Dial(t).Expect(`$"1"`, "GET", "precious")
}
