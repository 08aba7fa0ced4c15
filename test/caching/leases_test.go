package caching

import (
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const long = 600_000 // milliseconds that outlast any test

func tokenOf(t *testing.T, reply harness.Reply) string {
	t.Helper()
	require.Len(t, reply.Elems, 2, "%s", reply)
	require.False(t, reply.Elems[1].Null, "no token in %s", reply)
	return reply.Elems[1].Text
}

func awaitInfo(t *testing.T, c *harness.Client, field string, want int) {
	t.Helper()
	harness.Eventually(t, field+" is "+strconv.Itoa(want), func() bool { return c.Info()[field] == strconv.Itoa(want) })
}

// queue has clients wait for the key k, in the order of their lease times.
func queue(t *testing.T, server *harness.Server, leaseMillis ...int) (waiters []*harness.Client) {
	admin := server.Dial(t)
	for i, ms := range leaseMillis {
		waiters = append(waiters, server.Dial(t))
		waiters[i].Send("CACHE.GET", "k", ms, "WAIT", long)
		awaitInfo(t, admin, "blocked_clients", i+1)
	}
	return waiters
}

func TestAThousandReadersOfAMissingKeyCauseOneLoad(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		const readers = 1000
		server := harness.Darter(t, shards)
		var (
			loads         atomic.Int32
			done          sync.WaitGroup
			start, loaded = make(chan struct{}), make(chan struct{})
		)
		for range readers {
			c := server.Dial(t)
			done.Go(func() {
				<-start
				reply, err := c.Try("CACHE.GET", "k", long, "WAIT", long)
				want := `*2 $"loaded" $nil`
				if len(reply.Elems) == 2 && !reply.Elems[1].Null {
					loads.Add(1)
					<-loaded
					reply, err = c.Try("CACHE.SET", "k", reply.Elems[1].Text, "loaded")
					want = ":1"
				}
				assert.NoError(t, err)
				assert.Equal(t, want, reply.String())
			})
		}
		close(start)
		admin := server.Dial(t)
		assert.True(t, harness.Poll(func() bool { return admin.Info()["blocked_clients"] == strconv.Itoa(readers-1) }))
		close(loaded)
		done.Wait()
		require.EqualValues(t, 1, loads.Load())
	})
}

func TestEveryWriteVoidsALeaseAndNothingElseDoes(t *testing.T) {
	const voids, keeps = ":0", ":1"
	cases := []struct{ want, commands string }{
		{voids, "SET k v"}, {voids, "DEL k"}, {voids, "DEL a b k c"}, {voids, "UNLINK k"}, {voids, "GETDEL k"},
		{voids, "SET k v XX"}, {voids, "EXPIRE k 0"}, {voids, "MSET a 1 k 2"}, {voids, "SET k 1; DEL k"},
		{voids, "APPEND k x"}, {voids, "RENAME other k"}, {voids, "COPY other k REPLACE"}, {voids, "SUNIONSTORE k none"},
		{voids, "SELECT 1; SET k v; COPY k k DB 0 REPLACE"}, {voids, "MULTI; DEL k; EXEC"}, {voids, "EVAL redis.call('del','k') 0"},
		{voids, "FLUSHDB"}, {voids, "SELECT 1; FLUSHALL"}, {voids, "SWAPDB 0 1"}, {voids, "SWAPDB 1 0"},
		{keeps, "GET k; EXISTS k; GETEX k"}, {keeps, "COPY k copy"}, {keeps, "DEL other"}, {keeps, "CACHE.SET k stale v"},
		{keeps, "CACHE.GET k 1 REFRESH 9999999"}, {keeps, "SELECT 1; DEL k; FLUSHDB; SWAPDB 1 2"},
	}
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		loader, other := server.Dial(t), server.Dial(t)
		for _, c := range cases {
			for _, exists := range []bool{false, true} {
				other.Pipeline([]string{"SELECT", "0"}, []string{"FLUSHALL"}, []string{"SET", "other", "v"})
				if exists {
					other.Must("SET", "k", "old", "PX", long)
				}
				token := tokenOf(t, loader.Do("CACHE.GET", "k", long, "REFRESH", 2*long))
				for command := range strings.SplitSeq(c.commands, ";") {
					other.Must(strings.Fields(command))
				}
				require.Equal(t, c.want, loader.Do("CACHE.SET", "k", token, "new").String(), "%s; key exists: %v", c.commands, exists)
				loader.Expect(":0", "CACHE.SET", "k", token, "again")
			}
		}
	})
}

func TestALeaseOutlivesTheKeyThatItRefreshes(t *testing.T) {
	server := harness.Darter(t, 2)
	c := server.Dial(t)
	c.Pipeline([]string{"MULTI"}, strings.Fields("SET k old PX 5"), strings.Fields("CACHE.GET k 600000 REFRESH 1000"))
	token := tokenOf(t, c.Do("EXEC").Elems[1])
	awaitInfo(t, c, "expired_keys", 1)
	waiter := queue(t, server, long)[0]
	c.Expect(":1", "CACHE.SET", "k", token, "new", "PX", long)
	require.Equal(t, `*2 $"new" $nil`, waiter.Receive().String())
	require.InDelta(t, long, c.Int("PTTL", "k"), long/10)
}

func TestLeasesPassToTheWaitersThatRemainInTheirOrder(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		c := server.Dial(t)
		voided := tokenOf(t, c.Do("CACHE.GET", "k", long))
		waiters := queue(t, server, long, 20, long, long, long)
		waiters[0].Close()
		awaitInfo(t, c, "blocked_clients", 4)

		c.Pipeline([]string{"MULTI"}, []string{"DEL", "k"}, []string{"CACHE.GET", "k", "600000"})
		c.Expect("*2 :0 *2 $nil $nil", "EXEC")
		ranOut, flushed := tokenOf(t, waiters[1].Receive()), tokenOf(t, waiters[2].Receive())
		awaitInfo(t, c, "blocked_clients", 2)
		c.Must("FLUSHALL")
		token := tokenOf(t, waiters[3].Receive())

		for _, stale := range []string{voided, ranOut, flushed} {
			c.Expect(":0", "CACHE.SET", "k", stale, "stale")
		}
		c.Expect(":1", "CACHE.SET", "k", token, "fresh")
		require.Equal(t, `*2 $"fresh" $nil`, waiters[4].Receive().String())
	})
}

func TestLeasesAreBoundedAndGoWhenTheyRunOut(t *testing.T) {
	c := harness.Darter(t, 2).Dial(t)
	for i := range 600 {
		c.Send("CACHE.GET", i, 1)
	}
	for range 600 {
		tokenOf(t, c.Receive())
	}
	awaitInfo(t, c, "leases_bytes", 0)

	padding := strings.Repeat("k", 65_000)
	for i := range 600 {
		tokenOf(t, c.Do("CACHE.GET", padding+strconv.Itoa(i), long))
	}
	held, err := strconv.Atoi(c.Info()["leases"])
	require.NoError(t, err)
	require.InDelta(t, (32<<20)/len(padding)-10, held, 10)
	c.Expect("-ERR a key of more than 65536 bytes cannot be leased", "CACHE.GET", padding+padding, long)
}

func TestATokenFromBeforeARestartIsStale(t *testing.T) {
	server := harness.Darter(t, 1)
	old := tokenOf(t, server.Dial(t).Do("CACHE.GET", "k", long))
	server.Restart()
	c := server.Dial(t)
	require.NotEqual(t, old, tokenOf(t, c.Do("CACHE.GET", "k", long)))
	c.Expect(":0", "CACHE.SET", "k", old, "stale")
}

func TestNobodyGetsATokenOrWaitsWhileWritesAreRefused(t *testing.T) {
	c := harness.Darter(t, 2).Dial(t)
	c.Must("CONFIG", "SET", "maxmemory", 1)
	harness.Eventually(t, "writes are refused", func() bool { return c.Do("SET", "other", "v").IsError() })
	c.Expect("*2 $nil $nil", "CACHE.GET", "k", long, "WAIT", long)
}

func TestALeaseOutlivesTheEvictionOfItsKey(t *testing.T) {
	c := harness.Darter(t, 2, "--maxmemory-policy", "allkeys-lru").Dial(t)
	c.Must("SET", "k", "old", "PX", long)
	token := tokenOf(t, c.Do("CACHE.GET", "k", long, "REFRESH", 2*long))
	c.Must("CONFIG", "SET", "maxmemory", 1)
	awaitInfo(t, c, "evicted_keys", 1)
	c.Must("CONFIG", "SET", "maxmemory", 0)
	c.Expect(":1", "CACHE.SET", "k", token, "new")
}
