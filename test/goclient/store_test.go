package goclient

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

// store is a database in memory.
type store struct {
	mu       sync.Mutex
	rows     map[string]int
	loads    int
	batches  []int
	failures int    // how many more writes fail
	written  func() // called after each write
}

func newStore() *store { return &store{rows: map[string]int{}, written: func() {}} }

var errStore = errors.New("the store is down")

func (s *store) Load(_ context.Context, key string) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.loads++
	if value, ok := s.rows[key]; ok {
		return value, nil
	}
	return 0, client.ErrNotFound
}

func (s *store) Write(_ context.Context, changes []client.Change[int]) error {
	defer s.written()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failures > 0 {
		s.failures--
		return errStore
	}
	s.batches = append(s.batches, len(changes))
	for _, change := range changes {
		s.rows[change.Key] = change.Value
		if change.Deleted {
			delete(s.rows, change.Key)
		}
	}
	return nil
}

func writeThrough(t *testing.T, cluster *harness.Cluster) {
	ctx, db := t.Context(), newStore()
	table := client.NewWriteThrough(newCache(t, urlOf(cluster), "through", client.CacheOptions{}), db, time.Hour)
	require.NoError(t, table.Set(ctx, "k", 1))
	require.Equal(t, 1, must(table.Get(ctx, "k"))(t))
	require.Zero(t, db.loads)

	db.failures = 1
	require.ErrorIs(t, table.Set(ctx, "k", 2), errStore)
	require.Equal(t, 1, must(table.Get(ctx, "k"))(t))

	// The first writer to the store is the last to reach the cache.
	db.written = func() {
		db.written = func() {}
		assert.NoError(t, table.Set(ctx, "k", 4))
	}
	require.NoError(t, table.Set(ctx, "k", 3))
	require.Equal(t, 4, must(table.Get(ctx, "k"))(t))

	require.NoError(t, table.Delete(ctx, "k"))
	_, err := table.Get(ctx, "k")
	require.ErrorIs(t, err, client.ErrNotFound)
	require.Empty(t, db.rows)
}

func writeBehind(t *testing.T, cluster *harness.Cluster) {
	ctx, db := t.Context(), newStore()
	db.failures, db.rows["gone"] = 3, 1
	table := client.NewWriteBehind(newCache(t, urlOf(cluster), "behind", client.CacheOptions{}), db, time.Hour, client.QueueOptions{Batch: 10, Limit: 21, Takeover: time.Minute})
	for i := range 20 {
		require.NoError(t, table.Set(ctx, fmt.Sprint(i%4), i))
	}
	require.NoError(t, table.Delete(ctx, "gone"))
	require.ErrorIs(t, table.Set(ctx, "more", 1), client.ErrQueueFull)
	require.Equal(t, 19, must(table.Get(ctx, "3"))(t))
	_, err := table.Get(ctx, "gone")
	require.ErrorIs(t, err, client.ErrNotFound)

	go table.Run(ctx)
	go table.Run(ctx)
	require.NoError(t, table.Flush(ctx))
	require.Zero(t, must(connect(t, urlOf(cluster)).Redis().Exists(ctx, "queue:{behind}:latest").Result())(t))
	db.mu.Lock()
	defer db.mu.Unlock()
	require.Equal(t, map[string]int{"0": 16, "1": 17, "2": 18, "3": 19}, db.rows)
	require.Equal(t, []int{4, 4, 1}, db.batches)
}

// drainAndHang queues writes, and stops in the middle of storing them.
func drainAndHang(ctx context.Context, c *client.Client) error {
	db := newStore()
	db.written = func() {
		fmt.Println("writing")
		<-ctx.Done()
	}
	table := client.NewWriteBehind(client.NewCache[int](c, "killed", client.CacheOptions{}), db, time.Hour, client.QueueOptions{Takeover: time.Second})
	for i, key := range numbered("k", 30) {
		if err := table.Set(ctx, key, i); err != nil {
			return err
		}
	}
	table.Run(ctx)
	return nil
}

func writeBehindKilled(t *testing.T, cluster *harness.Cluster) {
	p := spawn(t, "drain", urlOf(cluster))
	require.Equal(t, "writing", p.line(t))
	require.NoError(t, p.Process.Kill())
	db := newStore()
	table := client.NewWriteBehind(newCache(t, urlOf(cluster), "killed", client.CacheOptions{}), db, time.Hour, client.QueueOptions{})
	go table.Run(t.Context())
	require.NoError(t, table.Flush(t.Context()))
	for i, key := range numbered("k", 30) {
		require.Equal(t, i, must(db.Load(t.Context(), key))(t))
	}
}
