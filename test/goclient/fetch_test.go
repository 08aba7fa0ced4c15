package goclient

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

func fetchLoadsOnce(t *testing.T, cluster *harness.Cluster) {
	ctx, cache, raw := t.Context(), newCache(t, urlOf(cluster), "once", client.CacheOptions{}), connect(t, urlOf(cluster)).Redis()
	broken := errors.New("broken")
	_, err := cache.Fetch(ctx, "k", time.Hour, func(context.Context) (int, error) { return 0, broken })
	require.ErrorIs(t, err, broken)
	_, err = cache.Fetch(ctx, "k", time.Hour, func(context.Context) (int, error) { panic("oops") })
	require.ErrorContains(t, err, "panicked: oops")

	var loads atomic.Int64
	for range 3 {
		require.Equal(t, 1, must(cache.Fetch(ctx, "k", time.Hour, counting(&loads)))(t))
	}
	require.Equal(t, "v1", raw.Get(ctx, "cache:once:k").Val())
	require.NoError(t, raw.Set(ctx, "cache:once:k", `v"not a number"`, 0).Err())
	require.Equal(t, 2, must(cache.Fetch(ctx, "k", time.Hour, counting(&loads)))(t))
}

func fetchServesStale(t *testing.T, cluster *harness.Cluster) {
	ctx, cache := t.Context(), newCache(t, urlOf(cluster), "stale", client.CacheOptions{Stale: time.Hour})
	must(cache.Fetch(ctx, "k", time.Millisecond, constant(1)))(t)
	var loads atomic.Int64
	finish := make(chan struct{})
	fetch := func() int {
		return must(cache.Fetch(ctx, "k", time.Hour, func(context.Context) (int, error) {
			loads.Add(1)
			<-finish
			return 2, nil
		}))(t)
	}
	harness.Eventually(t, "a reload starts", func() bool { return fetch() == 1 && loads.Load() > 0 })
	for range 10 {
		require.Equal(t, 1, fetch())
	}
	close(finish)
	harness.Eventually(t, "the new value is served", func() bool { return fetch() == 2 })
	require.EqualValues(t, 1, loads.Load())
}

func fetchRefreshesEarly(t *testing.T, cluster *harness.Cluster) {
	ctx, raw := t.Context(), connect(t, urlOf(cluster)).Redis()
	cache := newCache(t, urlOf(cluster), "early", client.CacheOptions{Jitter: 0.4, Beta: 1e12})
	var lives []time.Duration
	for _, key := range numbered("k", 30) {
		must(cache.Fetch(ctx, key, time.Hour, constant(1)))(t)
		lives = append(lives, raw.PTTL(ctx, "cache:early:"+key).Val())
	}
	require.Greater(t, slices.Min(lives), 35*time.Minute)
	require.LessOrEqual(t, slices.Max(lives), time.Hour)
	require.Greater(t, slices.Max(lives)-slices.Min(lives), 5*time.Minute)

	require.NoError(t, raw.Expire(ctx, "cache:early:k0", 20*time.Minute).Err())
	require.Equal(t, 1, must(newCache(t, urlOf(cluster), "early", client.CacheOptions{}).Fetch(ctx, "k0", time.Hour, constant(3)))(t))
	harness.Eventually(t, "the value is reloaded long before it expires", func() bool {
		return must(cache.Fetch(ctx, "k0", time.Hour, constant(2)))(t) == 2
	})
}

func fetchCachesNotFound(t *testing.T, cluster *harness.Cluster) {
	ctx, cache := t.Context(), newCache(t, urlOf(cluster), "absent", client.CacheOptions{})
	_, err := cache.Fetch(ctx, "k", time.Hour, func(context.Context) (int, error) { return 0, fmt.Errorf("no row: %w", client.ErrNotFound) })
	require.ErrorIs(t, err, client.ErrNotFound)
	_, err = cache.Fetch(ctx, "k", time.Hour, constant(1))
	require.ErrorIs(t, err, client.ErrNotFound)
	require.LessOrEqual(t, connect(t, urlOf(cluster)).Redis().PTTL(ctx, "cache:absent:k").Val(), 30*time.Second)
}

func fetchFallsBack(t *testing.T, _ *harness.Cluster) {
	ctx, server := t.Context(), harness.Darter(t, 1)
	var reports, loads atomic.Int64
	c := must(client.Connect(ctx, "redis://"+server.Addr, client.OnError(func(error) { reports.Add(1) })))(t)
	defer c.Close()
	cache := client.NewCache[int](c, "down", client.CacheOptions{Timeout: 200 * time.Millisecond, Lease: time.Hour})

	server.Ask("CONFIG", "SET", "maxmemory", 1)
	require.Equal(t, 1, must(cache.Fetch(ctx, "k", time.Hour, counting(&loads)))(t), "a full server gives no lease")
	server.Kill()
	require.Equal(t, 2, must(cache.Fetch(ctx, "k", time.Hour, counting(&loads)))(t))
	require.Positive(t, reports.Load())
	server.Restart()
	harness.Eventually(t, "values are cached again", func() bool {
		return must(cache.Fetch(ctx, "k", time.Hour, counting(&loads)))(t) == must(cache.Fetch(ctx, "k", time.Hour, constant(0)))(t)
	})
}

func overtakenLoad(t *testing.T, cluster *harness.Cluster) {
	ctx := t.Context()
	cache, other := newCache(t, urlOf(cluster), "late", client.CacheOptions{}), newCache(t, urlOf(cluster), "late", client.CacheOptions{})
	started, finish := make(chan struct{}), make(chan struct{})
	var group sync.WaitGroup
	group.Go(func() {
		_, err := cache.Fetch(ctx, "k", time.Hour, func(context.Context) (int, error) {
			close(started)
			<-finish
			return 1, nil
		})
		assert.NoError(t, err)
	})
	<-started
	require.NoError(t, other.Invalidate(ctx, "k"))
	// This caller is likely to join the old load, and must not get its value.
	time.AfterFunc(50*time.Millisecond, func() { close(finish) })
	require.Equal(t, 2, must(cache.Fetch(ctx, "k", time.Hour, constant(2)))(t))
	group.Wait()
	require.Equal(t, 2, must(other.Fetch(ctx, "k", time.Hour, constant(3)))(t))
}

const stampedeTTL, stampedeLoads = 200 * time.Millisecond, 8

// stampede has 250 callers fetch one key until it has been loaded often enough. Loads note when they start.
func stampede(ctx context.Context, c *client.Client) error {
	cache := client.NewCache[int64](c, "stampede", client.CacheOptions{Jitter: -1, Beta: -1, Lease: time.Minute, Timeout: time.Minute})
	fmt.Println("ready")
	_, _ = fmt.Scanln()
	var group errgroup.Group
	for range 250 {
		group.Go(func() (err error) {
			for n := int64(0); n < stampedeLoads && err == nil; time.Sleep(20 * time.Millisecond) {
				n, err = cache.Fetch(ctx, "k", stampedeTTL, func(ctx context.Context) (int64, error) {
					defer time.Sleep(20 * time.Millisecond)
					return c.Redis().RPush(ctx, "stampede", time.Now().UnixNano()).Result()
				})
			}
			return err
		})
	}
	return group.Wait()
}

func fourProcesses(t *testing.T, cluster *harness.Cluster) {
	var processes []*process
	for range 4 {
		processes = append(processes, spawn(t, "stampede", urlOf(cluster)))
	}
	for _, p := range processes {
		p.line(t)
	}
	for _, p := range processes {
		p.in.Close()
	}
	for _, p := range processes {
		require.NoError(t, p.Wait())
	}
	starts := must(connect(t, urlOf(cluster)).Redis().LRange(t.Context(), "stampede", 0, -1).Result())(t)
	require.GreaterOrEqual(t, len(starts), stampedeLoads)
	for i := 1; i < len(starts); i++ {
		gap := must(strconv.ParseInt(starts[i], 10, 64))(t) - must(strconv.ParseInt(starts[i-1], 10, 64))(t)
		require.GreaterOrEqual(t, time.Duration(gap), stampedeTTL, "load %d began before the last one's value had expired", i)
	}
}
