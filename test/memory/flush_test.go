package memory

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestAFlushFreesItsMemoryWhileAReplicaStallsItsSnapshot(t *testing.T) {
	const keys, size = 2000, 12_000
	for _, policy := range []string{"allkeys-lru", "noeviction"} {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			c := withRoom(t, shards, policy, 30<<20)
			value, random := make([]byte, size), harness.Rand(t)
			for i := range value {
				value[i] = byte(random.Uint32())
			}
			set := func(prefix string) {
				c.each(keys, func(i int) []string { return []string{"SET", prefix + strconv.Itoa(i), string(value)} })
			}
			set("old")
			replica := c.server.Dial(t)
			replica.Expect("+OK", "REPLCONF", "capa", "eof")
			replica.Send("PSYNC", "?", "-1")
			harness.Eventually(t, "the snapshot has begun", func() bool { return c.Info("stats")["sync_full"] == "1" })
			c.Must("FLUSHALL")
			set("new")
			require.EqualValues(t, keys, c.Int("DBSIZE"))
			c.Expect("+OK", "SAVE")
		})
	}
}
