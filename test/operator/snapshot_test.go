package operator

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/test/harness"
)

func flipByte(t *testing.T, path string) {
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	data[len(data)/2] ^= 1
	require.NoError(t, os.WriteFile(path, data, 0o600))
}

func TestASnapshotIsRestoredIntoAClusterOfAnotherSize(t *testing.T) {
	t.Parallel()
	flags := []string{"--cluster-replicas", "0", "--cluster-node-timeout", "3000", "--http-max-body", "16kb"}
	source, from := start(t, 2, 2, flags...)
	from.fill("")
	source.Do("EVAL", "for i = 1, 50000 do redis.call('ZADD', KEYS[1], i, i) end", 1, "large")
	from.node.Ask("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('seven', function() return 7 end)")
	summary := result[pb.SnapshotSummary](from, "snapshot", "saved")
	require.EqualValues(t, keys+1, summary.Groups[0].Keys+summary.Groups[1].Keys)
	from.refused("saved exists", "snapshot", "saved")

	c, o := start(t, 3, 3, flags...)
	o.dir = from.dir
	require.EqualValues(t, keys+1, result[pb.RestoreResponse](o, "restore", "saved").Keys)
	require.Equal(t, keys, o.count(""))
	require.EqualValues(t, 50000, c.Do("ZCARD", "large").Number())
	require.InDelta(t, 10_000, c.Do("TTL", "key1").Number(), 200)
	held := int64(0)
	for _, s := range c.Nodes {
		held += s.Ask("DBSIZE").Number()
		require.EqualValues(t, 7, s.Ask("FCALL", "seven", 0).Number())
	}
	require.EqualValues(t, keys+1, held)

	o.fill("later")
	o.refused("--replace", "restore", "saved")
	second := filepath.Join(o.dir, "saved", "group-2.rdb")
	flipByte(t, second)
	o.refused("group-2.rdb", "restore", "saved", "--replace")
	require.NoError(t, os.Remove(second))
	o.refused("not a whole snapshot", "restore", "saved", "--replace")
	require.Equal(t, keys, o.count("later"))
	o.run("restore", "saved/group-1.rdb", "--replace")
	require.InDelta(t, summary.Groups[0].Keys, o.count(""), 1)

	old := harness.Redis(t)
	old.Dial(t).Pipeline([]string{"HSET", "from-redis", "f", "v"}, []string{"SAVE"})
	require.Equal(t, "Restored 1 keys.\n", o.run("restore", "--replace", old.Dir+"/dump.rdb"))
	require.Equal(t, "v", c.Do("HGET", "from-redis", "f").Text)
	old.Dial(t).Pipeline([]string{"SELECT", "1"}, []string{"SET", "k", "v"}, []string{"SAVE"})
	o.refused("only database 0", "restore", "--replace", old.Dir+"/dump.rdb")

	c.Nodes[1].Ask("CONFIG", "SET", "maxmemory", "1")
	o.refused("OOM", "restore", "--replace", "saved/group-1.rdb", from.node.Dir+"/dump.rdb", source.Nodes[1].Dir+"/dump.rdb")
	require.Empty(t, o.status().Hold)
}

func TestASnapshotAndAScaleNeverRunTogether(t *testing.T) {
	t.Parallel()
	c, o := start(t, 1, 1, "--cluster-replicas", "0", "--cluster-node-timeout", "3000", "--cluster-migration-rate", "256kb")
	o.fill(string(make([]byte, 4000)))
	c.Add()
	harness.Eventually(t, "slots move", func() bool { return len(o.status().Moves) == 1 })

	abandoned := o.command("snapshot", "never")
	require.NoError(t, abandoned.Start())
	harness.Eventually(t, "the snapshot waits", func() bool { return o.status().Hold == "snapshot" })
	require.NoError(t, abandoned.Process.Signal(os.Interrupt))
	require.Error(t, abandoned.Wait())
	harness.Eventually(t, "the hold ends with its client", func() bool { return o.status().Hold == "" })

	snapshot := o.command("snapshot", "saved")
	require.NoError(t, snapshot.Start())
	harness.Eventually(t, "the snapshot waits", func() bool { return o.status().Hold == "snapshot" })
	o.refused("busy with a snapshot", "scale", "--groups", "1", "--no-snapshot")
	o.refused("busy with a snapshot", "snapshot")
	require.NoFileExists(t, o.node.Dir+"/dump.rdb")

	o.node.Ask("CONFIG", "SET", "cluster-migration-rate", "0")
	require.NoError(t, snapshot.Wait())
	left, err := filepath.Glob(o.dir + "/*")
	require.NoError(t, err)
	require.Equal(t, []string{o.dir + "/saved"}, left)
	// The source may have saved before it had purged the keys that left.
	require.EqualValues(t, keys, result[pb.RestoreResponse](o, "restore", "saved", "--replace").Keys)
}

func TestARestoreOutlastsTheLimitsOfOtherRequests(t *testing.T) {
	harness.Soak(t)
	t.Parallel()
	_, o := start(t, 1, 1, "--cluster-node-timeout", "5000", "--rdbcompression", "no")
	value := string(make([]byte, 10_000))
	o.fill(value)
	o.run("snapshot", "saved")
	o.node.Dial(t).Pipeline([]string{"FLUSHALL"}, []string{"CONFIG", "SET", "min-replicas-to-write", "1"})
	restore := o.command("restore", "saved")
	require.NoError(t, restore.Start())
	time.Sleep(35 * time.Second) // past the timeouts for reading a request and for answering it
	o.node.Ask("CONFIG", "SET", "min-replicas-to-write", "0")
	require.NoError(t, restore.Wait())
	require.Equal(t, keys, o.count(value))
}
