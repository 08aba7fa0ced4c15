package memory

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func (c cache) names() string {
	return c.Must("EVAL", "local names = redis.call('keys', '*') table.sort(names) return names", 0).String()
}

func TestEvictedKeysStayGoneAfterACrash(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		c := withRoom(t, shards, "allkeys-random", room/4, "--appendonly", "yes", "--appendfsync", "always")
		c.fill("", roomKeys, valueBytes)
		c.Must("CONFIG", "SET", "maxmemory", 0)
		c.Must("SET", "last", 1)
		require.Greater(t, c.figure("evicted_keys"), roomKeys/2)
		before := c.names()
		c.server.Kill()
		c.server.Restart()
		c.Client = c.server.Dial(t)
		require.Equal(t, before, c.names())
	})
}

func TestALogLoadsWholeUnderALimitThatItPassedOnTheWay(t *testing.T) {
	for _, policy := range []string{"noeviction", "allkeys-lru"} {
		c := start(t, 2, "--appendonly", "yes", "--appendfsync", "always")
		c.fill("kept", 100, valueBytes)
		c.Must("SETRANGE", "large", 64<<20, "x")
		c.fill("later", 2000, valueBytes)
		c.Must("DEL", "large")
		c.server.Kill()
		c.server.Flags = append(c.server.Flags, "--maxmemory", "32mb", "--maxmemory-policy", policy)
		c.server.Restart()
		c.server.Dial(t).Expect(":2100", "DBSIZE")
	}
}
