package memory

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	room       = 2 << 20
	valueBytes = 480
	// roomKeys is about how many keys of that size the room holds.
	roomKeys = 3800
	oom      = "-OOM command not allowed when used memory > 'maxmemory'."
)

func TestEveryPolicyFillsItsLimitAndKeepsToIt(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		c := withRoom(t, shards, "noeviction", room)
		for _, policy := range []string{
			"allkeys-lru", "allkeys-lfu", "allkeys-random", "volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
			"allkeys-lrm", "volatile-lrm",
		} {
			c.Must("FLUSHALL")
			c.Must("CONFIG", "RESETSTAT")
			c.Must("CONFIG", "SET", "maxmemory-policy", policy)
			c.fill("lasting", roomKeys/2, valueBytes)
			c.fill("expiring", 2*roomKeys, valueBytes, "EX", "1000")
			c.awaitLimit()
			require.InDelta(t, c.figure("maxmemory"), c.figure("used_memory"), room/8, policy)
			harness.Eventually(t, "each key is held or counted as evicted", func() bool {
				return int(c.Int("DBSIZE"))+c.figure("evicted_keys_"+strings.ReplaceAll(policy, "-", "_")) == roomKeys/2+2*roomKeys
			})
			require.Equal(t, strings.HasPrefix(policy, "volatile"), c.left("lasting") == roomKeys/2, policy)
		}
	})
}

func TestWithNothingToEvictNothingIsLostAndADeleteMakesRoom(t *testing.T) {
	for _, policy := range []string{"noeviction", "volatile-lru"} {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			c, value := withRoom(t, shards, policy, 256<<10), strings.Repeat("v", 4000)
			var keys []string
			for c.figure("used_memory") <= c.figure("maxmemory") {
				keys = append(keys, strconv.Itoa(len(keys)))
				c.Expect("+OK", "SET", keys[len(keys)-1], value)
			}
			c.Expect(oom, "SET", "more", 1)
			require.EqualValues(t, len(keys), c.Int("EXISTS", keys))
			require.Equal(t, value, c.Must("GET", 0).Text)
			replies := c.Pipeline(append([]string{"DEL"}, keys[:5]...), []string{"SET", "more", "1"})
			require.Equal(t, "[:5 +OK]", fmt.Sprint(replies))
			require.Zero(t, c.figure("evicted_keys"))
		})
	}
}

func TestTheColdestKeysGoWhicheverShardIsWritten(t *testing.T) {
	for _, policy := range []string{"allkeys-lru", "allkeys-lfu", "volatile-ttl"} {
		c := withRoom(t, 5, policy, room, "--lfu-decay-time", "0")
		c.fill("cold", roomKeys*8/10, valueBytes, "EX", "1000")
		harness.Eventually(t, "the keys have aged", func() bool {
			return policy != "allkeys-lru" || c.Int("OBJECT", "IDLETIME", "cold0") > 0
		})
		for i := range 10 {
			prefix := fmt.Sprintf("{hot}%d-", i)
			c.fill(prefix, roomKeys/20, valueBytes, "EX", "5000")
			c.read(prefix, roomKeys/20)
		}
		c.awaitLimit()
		require.Greater(t, c.figure("evicted_keys"), roomKeys/5, policy)
		// A shard that evicted only its own keys would have lost half of these.
		require.Greater(t, c.left("{hot}"), roomKeys/2*9/10, policy)
	}
}

func TestRandomEvictionIsFairToShardsOfAnySize(t *testing.T) {
	c := withRoom(t, 5, "allkeys-random", 4*room)
	c.fill("spread", roomKeys, valueBytes)
	c.fill("{one}", 2*roomKeys, valueBytes)
	c.Must("CONFIG", "SET", "maxmemory", c.figure("used_memory")-3*room/2)
	c.awaitLimit()
	require.InDelta(t, 0.5, float64(c.left("spread"))/roomKeys, 0.08)
	require.InDelta(t, 0.5, float64(c.left("{one}"))/(2*roomKeys), 0.08)
}

func TestWritersWaitForEvictionAndNeverFail(t *testing.T) {
	c := withRoom(t, 5, "allkeys-lru", 4*room)
	c.fill("small", 40_000, 8)
	var writers sync.WaitGroup
	for w := range 8 {
		writer := c.server.Dial(t)
		writers.Go(func() {
			for i := range 40 {
				reply, err := writer.Try("SETRANGE", fmt.Sprint(w, "-", i), 200_000, "x")
				assert.NoError(t, err)
				assert.Equal(t, ":200001", reply.String())
			}
		})
	}
	writers.Wait()
	c.awaitLimit()
	require.Greater(t, c.Int("DBSIZE"), int64(20))
}

func TestFlushedKeysAreFreedBeforeAnyOtherIsEvictedOrRefused(t *testing.T) {
	for _, policy := range []string{"noeviction", "allkeys-lru"} {
		c := withRoom(t, 1, policy, room)
		c.fill("kept", 10, 8)
		c.Must("SELECT", 1)
		c.fill("flushed", 40_000, 8)
		c.Must("FLUSHDB")
		c.Must("SETRANGE", "large", room*3/4, "x")
		c.Must("SET", "next", 1)
		require.Zero(t, c.figure("evicted_keys"), policy)
	}
}

func TestAPercentageIsOfTheMachinesMemory(t *testing.T) {
	c := start(t, 1, "--maxmemory", "100%")
	all := c.figure("maxmemory")
	require.Positive(t, all)
	require.LessOrEqual(t, all, c.figure("total_system_memory"))
	c.Must("CONFIG", "SET", "maxmemory", "25%")
	require.InDelta(t, all/4, c.figure("maxmemory"), 1)
	c.Expect(`*2 $"maxmemory" $"25%"`, "CONFIG", "GET", "maxmemory")
}

func TestTheClientThatHoldsTheMostIsClosedUnlessExempt(t *testing.T) {
	c := start(t, 2, "--maxmemory-clients", "1mb")
	hoard := func(client *harness.Client, bytes int) {
		_ = client.TryWrite([]byte("*2\r\n$4\r\nECHO\r\n$4000000\r\n" + strings.Repeat("x", bytes))) // the server may close first
	}
	exempt, modest, greedy := c.server.Dial(t), c.server.Dial(t), c.server.Dial(t)
	exempt.Must("CLIENT", "NO-EVICT", "on")
	hoard(exempt, 2_000_000)
	hoard(modest, 100_000)
	hoard(greedy, 1_500_000)
	greedy.ExpectClosed()
	require.Equal(t, 1, c.figure("evicted_clients"))
	exempt.Write(strings.Repeat("x", 2_000_000) + "\r\n")
	require.Len(t, exempt.Receive().Text, 4_000_000)
}

func TestClientsBuffersCountAgainstTheLimitUntilTheyGo(t *testing.T) {
	c := withRoom(t, 2, "noeviction", room)
	hoarder := c.server.Dial(t)
	hoarder.Write("*2\r\n$4\r\nECHO\r\n$4000000\r\n" + strings.Repeat("x", 3_000_000))
	harness.Eventually(t, "writes are refused", func() bool { return c.Do("SET", "k", 1).String() == oom })
	hoarder.Close()
	harness.Eventually(t, "writes are taken", func() bool { return !c.Do("SET", "k", 1).IsError() })
}
