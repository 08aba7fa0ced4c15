package arrays

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// elements makes an array heavy, so that a snapshot saves it in slices.
const elements = 9000

type starter func(t *testing.T, flags ...string) *harness.Server

func darter(t *testing.T, flags ...string) *harness.Server { return harness.Darter(t, 2, flags...) }

func redis(t *testing.T, flags ...string) *harness.Server {
	return harness.Redis88.Start(t, append(flags, "--repl-diskless-sync-delay", "0")...)
}

func bothWays(t *testing.T, test func(t *testing.T, source, target starter)) {
	t.Parallel()
	for name, pair := range map[string][2]starter{"from Redis": {redis, darter}, "to Redis": {darter, redis}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, pair[0], pair[1])
		})
	}
}

// startOnCopy starts a server on a copy of another's folder.
func startOnCopy(t *testing.T, start starter, folder string, flags ...string) *harness.Client {
	server := start(t, flags...)
	server.Kill()
	server.Dir = harness.CopyFolder(t, folder)
	server.Restart()
	client := server.Dial(t)
	harness.Eventually(t, "the data is loaded", func() bool { return client.Info("persistence")["loading"] == "0" })
	return client
}

func TestArraysPassByFileAndByDump(t *testing.T) {
	bothWays(t, func(t *testing.T, source, target starter) {
		server := source(t)
		from := server.Dial(t)
		fill(from, "", harness.Rand(t), elements)
		from.Must("SAVE")
		to := startOnCopy(t, target, server.Dir)
		requireEqual(t, from, to)

		to.Must("FLUSHALL")
		for key := range contents(from) {
			to.Must("RESTORE", key, max(from.Int("PEXPIRETIME", key), 0), from.Must("DUMP", key).Text, "ABSTTL")
		}
		requireEqual(t, from, to)
	})
}

func TestArraysPassByAOF(t *testing.T) {
	for _, preamble := range []string{"yes", "no"} {
		t.Run("preamble "+preamble, func(t *testing.T) {
			bothWays(t, func(t *testing.T, source, target starter) {
				flags := []string{"--appendonly", "yes", "--aof-use-rdb-preamble", preamble}
				server, random := source(t, flags...), harness.Rand(t)
				from := server.Dial(t)
				fill(from, "base:", random, 300)
				from.Must("BGREWRITEAOF")
				harness.Eventually(t, "the AOF is rewritten", func() bool {
					info := from.Info("persistence")
					return info["aof_rewrite_in_progress"] == "0" && info["aof_rewrite_scheduled"] == "0"
				})
				fill(from, "tail:", random, 300)
				change(from, "base:")
				from.Must("WAITAOF", 1, 0, 0)
				requireEqual(t, from, startOnCopy(t, target, server.Dir, flags...))
			})
		})
	}
}

func TestArraysPassByReplication(t *testing.T) {
	bothWays(t, func(t *testing.T, source, target starter) {
		primary, random := source(t), harness.Rand(t)
		from, to := primary.Dial(t), target(t).Dial(t)
		fill(from, "synced:", random, elements)
		to.Must("REPLICAOF", "127.0.0.1", primary.Port)
		harness.AwaitReplica(t, from, to)
		requireEqual(t, from, to)

		fill(from, "streamed:", random, 300)
		change(from, "synced:")
		harness.AwaitReplica(t, from, to)
		requireEqual(t, from, to)
	})
}

func TestAFileNeedsVersion14OnlyWhileItHasAnArray(t *testing.T) {
	t.Parallel()
	server := darter(t, "--rdb-dialect", "valkey")
	c := server.Dial(t)
	version := func() string {
		c.Must("SAVE")
		file, err := os.ReadFile(filepath.Join(server.Dir, "dump.rdb"))
		require.NoError(t, err)
		return string(file[:9])
	}
	c.Must("ARSET", "a", 0, "x")
	c.Must("RENAME", "a", "b")
	require.Equal(t, "REDIS0014", version(), "Valkey has no arrays, and none may be left out")
	c.Must("ARDEL", "b", 0)
	require.Equal(t, "REDIS0010", version())
}

// Redis 8.8.0 wrote the file, which has a value with each tag.
func TestAFileOfRedisOpens(t *testing.T) {
	t.Parallel()
	c := startOnCopy(t, darter, "testdata")
	c.Expect(`*6 $"not so short" $"-7" $"1.0" $"87537266595848.63" $"short" $nil`, "ARGETRANGE", "a", 0, 5)
	c.Expect(`$"last"`, "ARGET", "a", lastIndex)
	c.Expect(":5", "ARNEXT", "a")
}
