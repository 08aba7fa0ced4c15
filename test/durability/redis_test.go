package durability

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestRedisAndDarterTakeTurnsAtOneLog(t *testing.T) {
	checkLog := harness.Need(t, "redis-check-aof")
	redis := harness.Redis(t, "--appendonly", "yes")
	redis.Stop()
	darter := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: redis.Dir, Flags: []string{"--shards", "5", "--appendonly", "yes"}})
	darter.Stop()
	var want []string
	for turn, s := range []*harness.Server{redis, darter, redis, darter, redis, darter} {
		s.Restart()
		c := s.Dial(t)
		if turn > 0 {
			require.Equal(t, want, readSamples(c), "turn %d", turn)
		}
		if turn == 3 || turn == 4 {
			c.Must("BGREWRITEAOF")
			awaitJobs(t, c)
		}
		writeSamples(c)
		want = readSamples(c)
		s.Stop()
		mustPass(t, darter.Path, "check", s.Dir)
		mustPass(t, checkLog, logFile(s, "manifest"))
	}
	mustPass(t, harness.Need(t, "redis-check-rdb"), filepath.Join(darter.Dir, "dump.rdb"))
}

func TestASingleFileLogOfRedisLoads(t *testing.T) {
	for preamble, base := range map[string]string{"yes": "2.base.rdb", "no": "2.base.aof"} {
		redis := harness.Redis(t, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble, "--aof-timestamp-enabled", "yes")
		c := redis.Dial(t)
		writeSamples(c)
		c.Must("BGREWRITEAOF")
		awaitJobs(t, c)
		writeSamples(c)
		want := readSamples(c)
		redis.Stop()

		dir := t.TempDir()
		single := append(read(t, logFile(redis, base)), read(t, logFile(redis, "2.incr.aof"))...)
		unfinished := append(harness.Encode("MULTI"), harness.Encode("FLUSHALL")...)
		require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), append(single, unfinished...), 0o600))
		s := harness.Start(t, harness.Launch{Path: harness.Binary(t), Dir: dir, Flags: []string{"--shards", "2", "--appendonly", "yes"}})
		require.Equal(t, want, readSamples(s.Dial(t)))
		require.FileExists(t, logFile(s, "manifest"))
	}
}
