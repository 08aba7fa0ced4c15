package bigkeys

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestEachTypeLoadsInLittleMoreThanItsOwnMemory(t *testing.T) {
	harness.Soak(t)
	for _, shape := range allShapes {
		t.Run(shape.name, func(t *testing.T) {
			s := harness.Darter(t, 2, "--save", "")
			shape.fill(t, s.Dial(t), "key", 300_000)
			s.Dial(t).Must("SAVE")
			s.Restart()
			requireLean(t, s)
		})
	}
}

func TestEachTypeLoadsLeanFromRedis(t *testing.T) {
	harness.Soak(t)
	for _, shape := range sharedShapes {
		t.Run(shape.name, func(t *testing.T) {
			redis := harness.Redis88.Start(t)
			shape.fill(t, redis.Dial(t), "key", 300_000)
			redis.Dial(t).Must("SAVE")
			redis.Kill()
			s := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: redis.Dir, Flags: []string{"--shards", "2", "--save", ""}})
			s.Dial(t).Expect(":1", "EXISTS", "key")
			requireLean(t, s)
		})
	}
}

func TestLargeValuesOfEachTypeOutlastARestart(t *testing.T) {
	t.Parallel()
	s := harness.Darter(t, 2, "--save", "")
	c := s.Dial(t)
	fillEach(t, c, "", allShapes)
	c.Must("SAVE")
	darter(t, "check", filepath.Join(s.Dir, "dump.rdb"))
	loaded := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: harness.CopyFolder(t, s.Dir), Flags: []string{"--shards", "5"}})
	harness.RequireSameContents(t, s, loaded)
}

func TestAGrowingListReachesAReplicaInOneSyncAndOutlastsARewrite(t *testing.T) {
	t.Parallel()
	// The list is far over the limit, which is only for what has to wait.
	primary := harness.Darter(t, 2, "--save", "", "--appendonly", "no", "--client-output-buffer-limit", "replica 4mb 0 0")
	c := primary.Dial(t)
	list.fill(t, c, "queue", queueItems())
	stop := keepPushing(t, primary.Dial(t).Do, "queue")

	replica := harness.Darter(t, 2, "--save", "")
	r := replica.Dial(t)
	r.Must("REPLICAOF", "127.0.0.1", primary.Port)
	harness.Eventually(t, "the link is up", func() bool { return r.Info("replication")["master_link_status"] == "up" })
	c.Must("CONFIG", "SET", "appendonly", "yes")
	harness.Eventually(t, "the AOF is rewritten", func() bool {
		info := c.Info("persistence")
		return info["aof_enabled"] == "1" && info["aof_rewrite_in_progress"] == "0" && info["aof_rewrite_scheduled"] == "0"
	})
	length := int64(queueItems() + stop())
	harness.AwaitReplica(t, c, r)
	require.Equal(t, "1", c.Info("stats")["sync_full"])
	require.Equal(t, length, r.Int("LLEN", "queue"))
	requireLean(t, replica)
	requireLean(t, primary)

	primary.Flags = append(primary.Flags, "--appendonly", "yes")
	replica.Kill()
	primary.Restart()
	require.Equal(t, length, primary.Dial(t).Int("LLEN", "queue"))
	requireLean(t, primary)
}
