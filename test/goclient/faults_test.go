package goclient

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/client/placement"
	"github.com/darterdb/darter/client/rpc"
	"github.com/darterdb/darter/test/harness"
)

func unknownOutcome(t *testing.T, _ *harness.Cluster) {
	ctx, server := t.Context(), harness.Darter(t, 1, "--replication-ack-timeout", "100")
	admin, proxy := server.Dial(t), harness.NewProxy(t, server.Addr)
	c := connect(t, fmt.Sprint("redis://127.0.0.1:", proxy.Port, patient))
	counter := c.Counter("n", client.CounterOptions{})
	loseNextReply := func() {
		must(counter.Value(ctx))(t)
		require.NoError(t, c.Redis().Ping(ctx).Err())
		proxy.CutAfter(1)
	}
	loseNextReply()
	require.ErrorIs(t, counter.Add(ctx, 1), client.ErrUnknown)
	loseNextReply()
	require.ErrorIs(t, c.Redis().Incr(ctx, "counter:n:0").Err(), client.ErrUnknown)
	loseNextReply()
	require.EqualValues(t, 2, must(counter.Value(ctx))(t))
	loseNextReply()
	require.Equal(t, []string{"a", "b"}, must(c.Dedup(ctx, "d", time.Hour, "a", "b", "a"))(t))
	loseNextReply()
	lock := must(c.TryLock(ctx, "l", time.Minute))(t)
	loseNextReply()
	require.NoError(t, lock.Unlock(ctx))

	// A write that is refused goes again, and counts once.
	admin.Must("CONFIG", "SET", "min-replicas-to-write", 1)
	require.ErrorIs(t, connect(t, "redis://"+server.Addr+"?retry_ms=0").Redis().Incr(ctx, "counter:n:0").Err(), client.ErrUnavailable)
	admin.Must("CONFIG", "RESETSTAT")
	done := make(chan error)
	go func() { done <- counter.Add(ctx, 1) }()
	harness.Eventually(t, "the write is refused", func() bool { return admin.Info("errorstats")["errorstat_NOREPLICAS"] != "" })
	admin.Must("CONFIG", "SET", "min-replicas-to-write", 0)
	require.NoError(t, <-done)
	require.EqualValues(t, 3, must(counter.Value(ctx))(t))
}

func ringSkips(t *testing.T, _ *harness.Cluster) {
	ctx, a, b := t.Context(), harness.Darter(t, 1), harness.Darter(t, 1)
	c := connect(t, fmt.Sprintf("redis+ring://%s,%s?weights=1,2&retry_ms=500&timeout_ms=20000", a.Addr, b.Addr))
	ring, cache := placement.NewRing(map[string]int{a.Addr: 1, b.Addr: 2}), client.NewCache[int](c, "ring", client.CacheOptions{Timeout: time.Minute})
	var onB string
	for _, key := range numbered("{", 40) {
		key += "}"
		must(cache.Fetch(ctx, key, time.Hour, constant(1)))(t)
		owner := a
		if ring.Owner(key, nil) == b.Addr {
			owner, onB = b, key
		}
		require.Equal(t, "v1", owner.Ask("GET", "cache:ring:"+key).Text)
		require.Equal(t, "v1", c.Redis().Get(ctx, "cache:ring:"+key).Val())
	}
	b.Kill()
	require.Equal(t, 2, must(cache.Fetch(ctx, onB, time.Hour, constant(2)))(t))
	require.Equal(t, "v2", a.Ask("GET", "cache:ring:"+onB).Text)
	_, err := c.TryLock(ctx, onB[1:len(onB)-1], time.Minute)
	require.Error(t, err, "a lock does not move, as its holder may still reach the node")
	b.Restart()
	harness.Eventually(t, "the node is used again", func() bool { return must(cache.Fetch(ctx, onB, time.Hour, constant(3)))(t) == 3 })
}

// writers repeat writes, and remember which were acknowledged.
type writers struct {
	stop     atomic.Bool
	group    sync.WaitGroup
	mu       sync.Mutex
	acked    map[string][]string
	attempts map[string]int
}

func startWriters(t *testing.T, writes map[string]func(key string) error) *writers {
	w := &writers{acked: map[string][]string{}, attempts: map[string]int{}}
	t.Cleanup(w.end)
	for name, write := range writes {
		w.acked[name] = nil
		w.group.Go(func() {
			for i := 0; !w.stop.Load(); i++ {
				key := fmt.Sprint(name, i)
				start := time.Now()
				err := write(key)
				if took := time.Since(start); err != nil || took > time.Second {
					t.Logf("%s took %v: %v", key, took, err)
				}
				w.mu.Lock()
				w.attempts[name]++
				if err == nil {
					w.acked[name] = append(w.acked[name], key)
				} else if !errors.Is(err, context.Canceled) {
					assert.ErrorIs(t, err, client.ErrUnknown, name)
				}
				w.mu.Unlock()
				time.Sleep(5 * time.Millisecond)
			}
		})
	}
	return w
}

// progress waits until each writer has had further writes acknowledged.
func (w *writers) progress(t *testing.T) {
	count := func(name string) int {
		w.mu.Lock()
		defer w.mu.Unlock()
		return len(w.acked[name])
	}
	w.mu.Lock()
	goals := map[string]int{}
	for name, keys := range w.acked {
		goals[name] = len(keys) + 20
	}
	w.mu.Unlock()
	for name, goal := range goals {
		harness.Eventually(t, name+" goes on writing", func() bool { return count(name) >= goal })
	}
}

func (w *writers) end() {
	w.stop.Store(true)
	w.group.Wait()
}

func failoverAndScaling(t *testing.T, _ *harness.Cluster) {
	ctx, cluster := t.Context(), harness.NewCluster(t, 0, 0, "--replication-mode", "quorum")
	var httpAddrs []string
	addGroup := func() {
		for range 2 {
			port := strconv.Itoa(harness.FreePort(t))
			cluster.Add("--http-port", port)
			httpAddrs = append(httpAddrs, "127.0.0.1:"+port)
		}
		cluster.Settle(len(cluster.Nodes) / 2)
	}
	addGroup()
	c, db := connect(t, urlOf(cluster)), newStore()
	grpc := must(rpc.Connect(ctx, httpAddrs, rpc.Options{Timeout: 20 * time.Second, Retry: 30 * time.Second}))(t)
	defer grpc.Close()
	table := client.NewWriteBehind(client.NewCache[int](c, "faults", client.CacheOptions{}), db, time.Hour, client.QueueOptions{Takeover: time.Second})
	go table.Run(ctx)
	counter := c.Counter("faults", client.CounterOptions{Spread: 8})
	var token int64
	w := startWriters(t, map[string]func(string) error{
		"set":     func(key string) error { return c.Redis().Set(ctx, key, 1, 0).Err() },
		"grpc":    func(key string) error { return grpc.Put(ctx, rpc.Entry{Key: key}) },
		"behind":  func(key string) error { return table.Set(ctx, key, 1) },
		"counter": func(string) error { return counter.Add(ctx, 1) },
		"lock": func(string) error {
			lock, err := c.TryLock(ctx, "faults", time.Minute)
			if err != nil {
				return err
			}
			assert.Greater(t, lock.Token, token)
			token = lock.Token
			return lock.Unlock(ctx)
		},
	})
	w.progress(t)
	addGroup()
	w.progress(t)
	// No call has failed, so only the epoch can have told the gRPC client of the new group.
	for _, key := range numbered("k", 10) {
		port := cluster.Group(key)[0].Ask("CONFIG", "GET", "http-port").Elems[1].Text
		require.Equal(t, "127.0.0.1:"+port, grpc.Owner(key))
	}
	cluster.Group("queue:{faults}")[0].Kill()
	w.progress(t)
	w.end()

	for _, name := range []string{"set", "grpc"} {
		require.Len(t, must(c.MGet(ctx, w.acked[name]...))(t), len(w.acked[name]))
		require.NotContains(t, must(grpc.Exists(ctx, w.acked[name]...))(t), false)
	}
	require.NoError(t, table.Flush(ctx))
	for _, key := range w.acked["behind"] {
		must(db.Load(ctx, key))(t)
	}
	sum := int(must(counter.Value(ctx))(t))
	require.GreaterOrEqual(t, sum, len(w.acked["counter"]))
	require.LessOrEqual(t, sum, w.attempts["counter"])
}

func sentinelFailover(t *testing.T, _ *harness.Cluster) {
	ctx := t.Context()
	cluster := harness.NewCluster(t, 0, 0, "--replication-mode", "quorum", "--cluster-groups", "1", "--cluster-replicas", "2")
	primary := cluster.Add()
	for _, node := range []*harness.Server{cluster.Add(), cluster.Add()} {
		harness.Eventually(t, "both replicas are in step, and all three vote", func() bool {
			replicas := node.Ask("SENTINEL", "REPLICAS", "mymaster")
			return strings.Count(replicas.String(), `$"ok"`) == 2 && node.Ask("SENTINEL", "MASTER", "mymaster").Field("quorum").Text == "2"
		})
	}
	url := fmt.Sprintf("redis+sentinel://%s,%s,%s%s", cluster.Nodes[0].Addr, cluster.Nodes[1].Addr, cluster.Nodes[2].Addr, patient)
	c, cache := connect(t, url), newCache(t, url, "sentinel", client.CacheOptions{LocalEntries: 10})
	fetch := func() int { return must(cache.Fetch(ctx, "k", time.Hour, constant(1)))(t) }
	w := startWriters(t, map[string]func(string) error{"set": func(key string) error { return c.Redis().Set(ctx, key, 1, 0).Err() }})
	fetch()
	w.progress(t)
	fetch()
	primary.Kill()
	w.progress(t)
	w.end()
	require.Len(t, must(c.MGet(ctx, w.acked["set"]...))(t), len(w.acked["set"]))
	require.NoError(t, c.Redis().Set(ctx, "cache:sentinel:k", "v2", time.Hour).Err())
	harness.Eventually(t, "the local cache follows the new primary", func() bool { return fetch() == 2 })
}
