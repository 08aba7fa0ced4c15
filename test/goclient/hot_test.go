package goclient

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/client/placement"
	"github.com/darterdb/darter/test/harness"
)

func localCache(t *testing.T, cluster *harness.Cluster) {
	ctx, server := t.Context(), harness.Darter(t, 2)
	admin := server.Dial(t)
	cache := newCache(t, "redis://"+server.Addr+patient, "local", client.CacheOptions{LocalEntries: 2})
	fetch := func(key string) int { return must(cache.Fetch(ctx, key, time.Hour, constant(1)))(t) }
	calls := func() string { return strings.Split(admin.Info("commandstats")["cmdstat_cache.get"], ",")[0] }
	isLocal := func(key string) bool {
		before := calls()
		fetch(key)
		return calls() == before
	}
	keep := func(key string) { harness.Eventually(t, key+" is served locally", func() bool { return isLocal(key) }) }
	keep("a")
	keep("b")
	keep("c")
	require.True(t, isLocal("b"))
	require.False(t, isLocal("a"))

	for _, change := range [][][]any{
		{{"SET", "cache:local:a", "v2"}},
		{{"FLUSHALL"}},
		{{"CLIENT", "KILL", "TYPE", "pubsub"}, {"SET", "cache:local:a", "v3"}},
	} {
		keep("a")
		old := fetch("a")
		for _, command := range change {
			admin.Must(command...)
		}
		harness.Eventually(t, fmt.Sprint("the value follows ", change), func() bool { return fetch("a") != old })
	}
	keep("a")
	require.NoError(t, cache.Invalidate(ctx, "a"))
	require.Equal(t, 1, fetch("a"), "a process sees its own invalidation at once")

	cache = newCache(t, urlOf(cluster), "local", client.CacheOptions{LocalEntries: 10})
	writer := connect(t, urlOf(cluster)).Redis()
	for i := 2; i < 20; i++ {
		key := fmt.Sprint(i % 4)
		require.NoError(t, writer.Set(ctx, "cache:local:"+key, fmt.Sprint("v", i), time.Hour).Err())
		harness.Eventually(t, "the value follows a write in a cluster", func() bool { return fetch(key) == i })
	}
}

func replicaReads(t *testing.T, cluster *harness.Cluster) {
	ctx, cache := t.Context(), newCache(t, urlOf(cluster), "replica", client.CacheOptions{Replicas: true})
	table := client.NewWriteThrough(cache, newStore(), time.Hour)
	for i := range 20 {
		require.NoError(t, table.Set(ctx, "k", i))
		require.Equal(t, i, must(cache.FetchAfter(ctx, must(cache.Position(ctx, "k"))(t), "k", time.Hour, constant(-1)))(t))
	}
	group := cluster.Group("cache:replica:k")
	primary, replica := group[0].Dial(t), group[1].Dial(t)
	require.Contains(t, replica.Info("commandstats"), "cmdstat_repl.wait")

	// A replica that has not reached the position is not believed, though it has the key.
	id, _, _ := strings.Cut(string(must(cache.Position(ctx, "k"))(t)), ":")
	primary.Must("MONITOR")
	require.Equal(t, 19, must(cache.Fetch(ctx, "k", time.Hour, constant(-1)))(t))
	require.Equal(t, 19, must(cache.FetchAfter(ctx, client.Position(id+":999999999999"), "k", time.Hour, constant(-1)))(t))
	for !strings.Contains(primary.Receive().Text, `"CACHE.GET" "cache:replica:k"`) {
	}
}

func hotCopies(t *testing.T, cluster *harness.Cluster) {
	ctx, c := t.Context(), connect(t, urlOf(cluster))
	options := client.CacheOptions{Copies: 4, HotReads: 5}
	cache := newCache(t, urlOf(cluster), "hot", options)
	var names []string
	nodes := map[*harness.Server]bool{}
	for i := range options.Copies {
		names = append(names, placement.Copy("cache:hot:k", i+1))
		nodes[cluster.Group(names[i])[0]] = true
	}
	require.Len(t, nodes, 2)
	copies := func() int { return len(must(c.MGet(ctx, names...))(t)) }
	for range options.HotReads - 1 {
		must(cache.Fetch(ctx, "k", time.Hour, constant(1)))(t)
	}
	require.Zero(t, copies())
	for value := 1; value <= 2; value++ {
		require.NoError(t, newCache(t, urlOf(cluster), "hot", options).Invalidate(ctx, "k"))
		require.Zero(t, copies())
		harness.Eventually(t, "the hot key has copies", func() bool {
			for range options.HotReads {
				require.Equal(t, value, must(cache.Fetch(ctx, "k", time.Hour, constant(value)))(t))
			}
			return copies() > 1
		})
	}
	harness.Eventually(t, "the copies go", func() bool { return copies() == 0 })
}

func counters(t *testing.T, cluster *harness.Cluster) {
	ctx, c := t.Context(), connect(t, urlOf(cluster))
	spread, batched := c.Counter("spread", client.CounterOptions{Spread: 4}), c.Counter("batched", client.CounterOptions{Batch: time.Hour})
	for range 100 {
		require.NoError(t, spread.Add(ctx, 2))
		require.NoError(t, batched.Add(ctx, 1))
	}
	require.EqualValues(t, 200, must(spread.Value(ctx))(t))
	require.Len(t, must(c.MGet(ctx, numbered("counter:spread:", 5)...))(t), 4)
	require.Zero(t, must(batched.Value(ctx))(t))
	require.NoError(t, batched.Flush(ctx))
	require.NoError(t, c.Counter("batched", client.CounterOptions{Batch: time.Millisecond}).Add(ctx, 5))
	harness.Eventually(t, "a batch is sent by itself", func() bool { return must(batched.Value(ctx))(t) == 105 })
}
