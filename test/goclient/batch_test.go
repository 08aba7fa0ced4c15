package goclient

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

func limiter(t *testing.T, cluster *harness.Cluster) {
	ctx, c := t.Context(), connect(t, urlOf(cluster))
	limiter := c.Limiter("api", client.Rate{Count: 1, Period: time.Hour, Burst: 3})
	for remaining := 2; remaining >= 0; remaining-- {
		decision := must(limiter.Allow(ctx, "ann", 1))(t)
		require.True(t, decision.Allowed)
		require.Equal(t, remaining, decision.Remaining)
	}
	decision := must(limiter.Allow(ctx, "ann", 1))(t)
	require.False(t, decision.Allowed)
	require.InDelta(t, time.Hour, decision.RetryAfter, float64(time.Minute))
	require.True(t, must(limiter.Allow(ctx, "bob", 3))(t).Allowed)
	_, err := c.Limiter("api", client.Rate{Count: 1, Period: time.Millisecond}).Allow(ctx, "ann", 1)
	require.ErrorContains(t, err, "whole seconds")
}

func dedup(t *testing.T, cluster *harness.Cluster) {
	ctx, c, keys := t.Context(), connect(t, urlOf(cluster)), numbered("k", 200)
	var fresh [4][]string
	var group sync.WaitGroup
	for i := range fresh {
		group.Go(func() {
			var err error
			fresh[i], err = c.Dedup(ctx, "events", time.Hour, slices.Concat(keys, keys)...)
			assert.NoError(t, err)
		})
	}
	group.Wait()
	require.ElementsMatch(t, keys, slices.Concat(fresh[:]...))
	require.Len(t, must(c.Dedup(ctx, "brief", 10*time.Millisecond, "k"))(t), 1)
	harness.Eventually(t, "the mark expires", func() bool { return len(must(c.Dedup(ctx, "brief", time.Hour, "k"))(t)) == 1 })
}

func multiGet(t *testing.T, cluster *harness.Cluster) {
	ctx, c, want := t.Context(), connect(t, urlOf(cluster)), map[string]string{}
	for _, key := range numbered("many", 30) {
		want[key] = "of " + key
		require.NoError(t, c.Redis().Set(ctx, key, want[key], 0).Err())
	}
	require.Equal(t, want, must(c.MGet(ctx, numbered("many", 40)...))(t))
	require.Empty(t, must(c.MGet(ctx))(t))
}
