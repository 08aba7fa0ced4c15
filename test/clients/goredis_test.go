package clients

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/darterdb/darter/test/harness"
)

func TestGoRedisDoesItsEverydayWork(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		client := redis.NewClient(&redis.Options{Addr: harness.Darter(t, shards).Addr})
		defer client.Close()
		for name, work := range map[string]func(context.Context, *testing.T, *redis.Client){
			"types": readTypes, "pipeline and scan": pipelineAndScan, "transactions": transact, "pub/sub": publish,
			"scripts": runLua, "blocking": block, "introspection": introspect,
		} {
			t.Run(name, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), harness.Patience)
				defer cancel()
				work(ctx, t, client)
			})
		}
	})
}

func expect[T any](t *testing.T, want T, cmd interface{ Result() (T, error) }) {
	t.Helper()
	got, err := cmd.Result()
	require.NoError(t, err)
	require.Equal(t, want, got)
}

func readTypes(ctx context.Context, t *testing.T, c *redis.Client) {
	expect(t, "OK", c.Set(ctx, "text", "a\x00\r\n\xff", time.Hour))
	expect(t, []any{"a\x00\r\n\xff", nil}, c.MGet(ctx, "text", "missing"))
	require.InDelta(t, time.Hour, c.TTL(ctx, "text").Val(), float64(time.Minute))
	require.ErrorIs(t, c.Get(ctx, "missing").Err(), redis.Nil)
	require.True(t, redis.HasErrorPrefix(c.LPush(ctx, "text", 1).Err(), "WRONGTYPE"))
	expect(t, 2, c.HSet(ctx, "hash", "a", 1, "b", 2))
	expect(t, map[string]string{"a": "1", "b": "2"}, c.HGetAll(ctx, "hash"))
	scores := []redis.Z{{Score: -1, Member: "low"}, {Score: 1.5, Member: "high"}}
	expect(t, 2, c.ZAdd(ctx, "scores", scores...))
	expect(t, scores, c.ZRangeWithScores(ctx, "scores", 0, -1))
}

func pipelineAndScan(ctx context.Context, t *testing.T, c *redis.Client) {
	want, pipe := map[string]bool{}, c.Pipeline()
	var counts []*redis.IntCmd
	for i := range 1000 {
		key := fmt.Sprint("item:", i)
		want[key], counts = true, append(counts, pipe.IncrBy(ctx, key, int64(i)))
		pipe.SAdd(ctx, "items", key)
	}
	_, err := pipe.Exec(ctx)
	require.NoError(t, err)
	for i, count := range counts {
		expect(t, int64(i), count)
	}
	for _, scan := range []*redis.ScanCmd{c.Scan(ctx, 0, "item:*", 0), c.SScan(ctx, "items", 0, "", 0)} {
		found, iterator := map[string]bool{}, scan.Iterator()
		for key := range iterator.Vals(ctx) {
			found[key] = true
		}
		require.NoError(t, iterator.Err())
		require.Equal(t, want, found)
	}
}

func transact(ctx context.Context, t *testing.T, c *redis.Client) {
	const workers, each = 4, 25
	increment := func(tx *redis.Tx) error {
		n, err := tx.Get(ctx, "balance").Int()
		if err == nil {
			_, err = tx.TxPipelined(ctx, func(pipe redis.Pipeliner) error {
				pipe.Set(ctx, "balance", n+1, 0)
				return pipe.Incr(ctx, "audit").Err()
			})
		}
		return err
	}
	expect(t, "OK", c.Set(ctx, "balance", 0, 0))
	var group errgroup.Group
	for range workers {
		group.Go(func() error {
			for done := 0; done < each; {
				if err := c.Watch(ctx, increment, "balance"); err == nil {
					done++
				} else if !errors.Is(err, redis.TxFailedErr) {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(t, group.Wait())
	expect(t, []any{"100", "100"}, c.MGet(ctx, "balance", "audit"))
}

func publish(ctx context.Context, t *testing.T, c *redis.Client) {
	subscriber := c.PSubscribe(ctx, "news.*")
	defer subscriber.Close()
	_, err := subscriber.Receive(ctx)
	require.NoError(t, err)
	require.NoError(t, subscriber.Ping(ctx))
	expect(t, 1, c.Publish(ctx, "news.today", "hello"))
	message, err := subscriber.ReceiveMessage(ctx)
	require.NoError(t, err)
	require.Equal(t, &redis.Message{Pattern: "news.*", Channel: "news.today", Payload: "hello"}, message)
}

func runLua(ctx context.Context, t *testing.T, c *redis.Client) {
	script := redis.NewScript(`return {redis.call('INCRBY', KEYS[1], ARGV[1]), redis.call('INCR', KEYS[1] .. ':calls')}`)
	expect[any](t, []any{int64(5), int64(1)}, script.Run(ctx, c, []string{"total"}, 5))
	expect[any](t, []any{int64(7), int64(2)}, script.EvalSha(ctx, c, []string{"total"}, 2))
}

func block(ctx context.Context, t *testing.T, c *redis.Client) {
	popped := make(chan *redis.StringSliceCmd, 1)
	go func() { popped <- c.BLPop(ctx, harness.Patience, "urgent", "jobs") }()
	harness.Eventually(t, "the client blocks", func() bool { return c.InfoMap(ctx, "clients").Item("Clients", "blocked_clients") == "1" })
	expect(t, 1, c.RPush(ctx, "jobs", "job"))
	expect(t, []string{"jobs", "job"}, <-popped)

	read := &redis.XReadGroupArgs{Group: "group", Consumer: "me", Streams: []string{"events", ">"}, Block: 10 * time.Millisecond}
	expect(t, "OK", c.XGroupCreateMkStream(ctx, "events", "group", "$"))
	require.ErrorIs(t, c.XReadGroup(ctx, read).Err(), redis.Nil)
	expect(t, "1-1", c.XAdd(ctx, &redis.XAddArgs{Stream: "events", ID: "1-1", Values: []string{"f", "v"}}))
	expect(t, []redis.XStream{{Stream: "events", Messages: []redis.XMessage{{ID: "1-1", Values: map[string]any{"f": "v"}}}}}, c.XReadGroup(ctx, read))
	stream, err := c.XInfoStreamFull(ctx, "events", 0).Result()
	require.NoError(t, err)
	require.Equal(t, "1-1", stream.Groups[0].Consumers[0].Pending[0].ID)
}

// introspect asks for what the library parses strictly.
func introspect(ctx context.Context, t *testing.T, c *redis.Client) {
	self, err := c.ClientInfo(ctx).Result()
	require.NoError(t, err)
	require.Equal(t, 3, self.Resp)
	require.Contains(t, self.LibName, "go-redis")
	commands, err := c.Command(ctx).Result()
	require.NoError(t, err)
	require.True(t, commands["get"].ReadOnly)
	expect(t, map[string]string{"timeout": "0"}, c.ConfigGet(ctx, "timeout"))
}
