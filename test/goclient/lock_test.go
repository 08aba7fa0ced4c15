package goclient

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

func lockRenewal(t *testing.T, cluster *harness.Cluster) {
	const ttl = 3 * time.Second
	ctx, c := t.Context(), connect(t, urlOf(cluster))
	var holders, token atomic.Int64
	var group sync.WaitGroup
	for range 10 {
		group.Go(func() {
			if lock, err := c.Lock(ctx, "renewed", time.Minute); assert.NoError(t, err) {
				assert.EqualValues(t, 1, holders.Add(1))
				assert.Greater(t, lock.Token, token.Swap(lock.Token))
				time.Sleep(time.Millisecond)
				holders.Add(-1)
				assert.NoError(t, lock.Unlock(ctx))
			}
		})
	}
	group.Wait()

	lock := must(c.TryLock(ctx, "renewed", ttl))(t)
	rival, cancel := context.WithTimeout(ctx, ttl+ttl/10)
	defer cancel()
	_, err := c.Lock(rival, "renewed", ttl)
	require.Error(t, err)
	require.True(t, lock.Held())

	require.NoError(t, c.Redis().Del(ctx, "lock:{renewed}", "lock:{renewed}:fence").Err())
	next := must(c.TryLock(ctx, "renewed", time.Minute))(t)
	require.Greater(t, next.Token, lock.Token, "tokens rise even if the server has forgotten them")
	<-lock.Context().Done()
	require.ErrorIs(t, context.Cause(lock.Context()), client.ErrLockLost)
	require.ErrorIs(t, lock.Unlock(ctx), client.ErrLockLost)
	require.NoError(t, next.Unlock(ctx))
}

// fencedWrite is a resource that refuses a token below the highest that it has seen.
func fencedWrite(ctx context.Context, c *client.Client, token int64) bool {
	return c.Redis().Do(ctx, "ZADD", "fenced", "GT", "CH", token, "highest").Val() == int64(1)
}

func holdLock(ctx context.Context, c *client.Client) error {
	lock, err := c.Lock(ctx, "paused", time.Second)
	if err != nil {
		return err
	}
	fmt.Println(lock.Token)
	_, _ = fmt.Scanln()
	fmt.Println("held:", lock.Held(), "wrote:", fencedWrite(ctx, c, lock.Token), "lost:", errors.Is(lock.Unlock(ctx), client.ErrLockLost))
	return nil
}

func pausedHolder(t *testing.T, cluster *harness.Cluster) {
	ctx, c, p := t.Context(), connect(t, urlOf(cluster)), spawn(t, "hold", urlOf(cluster))
	token := must(strconv.ParseInt(p.line(t), 10, 64))(t)
	require.NoError(t, p.Process.Signal(syscall.SIGSTOP))
	lock := must(c.Lock(ctx, "paused", time.Minute))(t)
	require.Greater(t, lock.Token, token)
	require.True(t, fencedWrite(ctx, c, lock.Token))
	p.in.Close()
	require.NoError(t, p.Process.Signal(syscall.SIGCONT))
	require.Equal(t, "held: false wrote: false lost: true", p.line(t))
	require.NoError(t, lock.Unlock(ctx))
}
