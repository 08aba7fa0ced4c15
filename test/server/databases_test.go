package server

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const outOfRange = "-ERR DB index is out of range"

func TestASingleDatabaseIsTheOnlyOne(t *testing.T) {
	t.Parallel()
	c := harness.Darter(t, 1, "--databases", "1").Dial(t)
	c.Must("SET", "k", "v")
	for _, command := range [][]any{{"SELECT", 1}, {"MOVE", "k", 1}, {"COPY", "k", "k", "DB", 1}, {"SWAPDB", 0, 1}} {
		c.Expect(outOfRange, command...)
	}
}

func TestHighDatabasesReachFilesAndReplicas(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards, "--databases", "65536", "--appendonly", "yes")
		c := server.Dial(t)
		c.Expect(outOfRange, "SELECT", 65536)
		for _, db := range []int{0, 256, 65535} {
			c.Must("SELECT", db)
			c.Must("MSET", "a", db, "b", db, "c", db)
		}
		replica := harness.Darter(t, 2, "--databases", "65536")
		follower := replica.Dial(t)
		follower.Must("REPLICAOF", "127.0.0.1", server.Port)
		harness.AwaitReplica(t, c, follower)
		c.Must("MOVE", "a", 4095)
		c.Must("SWAPDB", 256, 300)
		harness.AwaitReplica(t, c, follower)

		check := func(c *harness.Client) {
			require.Len(t, c.Info("keyspace"), 4)
			for db, want := range map[int]string{0: `$"0"`, 300: `$"256"`, 4095: `$"65535"`} {
				c.Must("SELECT", db)
				c.Expect(want, "GET", "a")
			}
		}
		check(follower)
		replica.Kill()
		server.Kill()
		server.Restart()
		c = server.Dial(t)
		check(c)

		watcher := server.Dial(t)
		watcher.Must("SELECT", 300)
		watcher.Must("WATCH", "a")
		c.Must("FLUSHALL")
		require.Empty(t, c.Info("keyspace"))
		watcher.Must("MULTI")
		watcher.Must("PING")
		require.Empty(t, watcher.Do("EXEC").Elems)
	})
}

func TestDataPastTheLastDatabaseIsRefusedWithTheSettingsName(t *testing.T) {
	t.Parallel()
	const want = "there is no database 20, since the setting databases is 16"
	for name, commands := range map[string][][]string{
		"snapshot": {{"SELECT", "20"}, {"SET", "k", "v"}, {"SAVE"}, {"CONFIG", "SET", "appendonly", "no"}},
		"select":   {{"SELECT", "20"}, {"SET", "k", "v"}},
		"move":     {{"SET", "k", "v"}, {"MOVE", "k", "20"}},
		"swap":     {{"SET", "k", "v"}, {"SWAPDB", "0", "20"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server := harness.Darter(t, 1, "--databases", "32", "--appendonly", "yes")
			replica := harness.Darter(t, 1)
			c, follower := server.Dial(t), replica.Dial(t)
			follower.Must("REPLICAOF", "127.0.0.1", server.Port)
			harness.AwaitReplica(t, c, follower)
			c.Pipeline(commands...)
			harness.Eventually(t, "the replica names the cause", func() bool { return strings.Contains(replica.Log(), want) })
			replica.Kill()
			server.Kill()

			launch := harness.Launch{Path: server.Path, Dir: server.Dir}
			if name != "snapshot" {
				launch.Flags = []string{"--appendonly", "yes"}
			}
			refused := harness.StartOrBeRefused(t, launch)
			require.NotZero(t, refused.Wait())
			require.Contains(t, refused.Log(), want)
			require.NotContains(t, refused.Log(), "backup")
		})
	}
}
