package load_test

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/bench/floor"
	"github.com/darterdb/darter/bench/load"
	"github.com/darterdb/darter/test/harness"
)

const briefly = 20 * time.Millisecond

func small(workload string) load.Config {
	c := load.Default()
	c.Workload, c.Keys, c.Connections, c.Threads, c.Pipeline, c.Subscribers = workload, 300, 3, 2, 7, 3
	return c
}

func generator(t *testing.T, c load.Config) *load.Generator {
	g, err := load.New(c)
	require.NoError(t, err)
	return g
}

func awaitServer(t *testing.T, target load.Target) load.Target {
	require.Eventually(t, func() bool {
		_, err := target.Do(t.Context(), "PING")
		return err == nil
	}, 30*time.Second, 5*time.Millisecond)
	return target
}

func startFloor(t *testing.T, replies [][]byte) load.Target {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	target := load.Target{Network: "tcp", Address: listener.Addr().String()}
	require.NoError(t, listener.Close())
	stopped := make(chan error)
	go func() { stopped <- floor.Serve(t.Context(), target.Address, 2, replies) }()
	t.Cleanup(func() { require.NoError(t, <-stopped) })
	return awaitServer(t, target)
}

func startRedis(t *testing.T) load.Target {
	program := harness.Redis88.Program(t, "redis-server")
	dir, err := os.MkdirTemp("", "load") // t.TempDir can be too long for a socket's name
	require.NoError(t, err)
	target := load.Target{Network: "unix", Address: filepath.Join(dir, "socket"), Password: "sesame"}
	cmd := exec.CommandContext(t.Context(), program,
		"--port", "0", "--unixsocket", target.Address, "--dir", dir, "--save", "", "--requirepass", target.Password)
	require.NoError(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Wait()
		require.NoError(t, os.RemoveAll(dir))
	})
	return awaitServer(t, target)
}

func TestTheFloorAnswersBatchesOfAnySize(t *testing.T) {
	large, deep := small("string"), small("string")
	large.ValueBytes, large.WritePercent, large.Keys, large.Pipeline = 1<<20, 50, 1, 12
	deep.Pipeline = 100_000
	for name, c := range map[string]load.Config{"nested": small("multi"), "large": large, "deep": deep} {
		t.Run(name, func(t *testing.T) {
			g := generator(t, c)
			replies, ok := g.CannedReplies()
			require.True(t, ok)
			result, err := g.Run(t.Context(), startFloor(t, replies), briefly)
			require.NoError(t, err)
			require.GreaterOrEqual(t, result.Operations, int64(c.Connections*c.Pipeline))
			require.Zero(t, result.Operations%int64(c.Pipeline))
			require.Positive(t, result.Latency.P50)
		})
	}
}

func TestAnErrorReplyOrACancellationEndsTheRun(t *testing.T) {
	target := startFloor(t, [][]byte{[]byte("+OK\r\n"), []byte("-OOM full\r\n")})
	_, err := generator(t, small("string")).Run(t.Context(), target, time.Hour)
	require.ErrorContains(t, err, "OOM full")

	g := generator(t, small("string"))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	g.OnProgress = func(load.Progress) { cancel() }
	_, err = g.Run(ctx, startFloor(t, [][]byte{[]byte("+OK\r\n")}), time.Hour)
	require.ErrorIs(t, err, context.Canceled)
}

func TestRedisRunsAsManyOperationsAsAreReported(t *testing.T) {
	target := startRedis(t)
	do := func(args ...string) string {
		reply, err := target.Do(t.Context(), args...)
		require.NoError(t, err)
		return reply
	}
	writes := map[string]string{
		"string": "set", "hash": "hset", "list": "lpush", "set": "sadd", "zset": "zadd",
		"stream": "xadd", "publish": "publish", "evalsha": "evalsha", "mget": "mset", "multi": "exec", "expiring": "set",
		"hgetall": "hgetall", "lrange": "lrange", "pair": "mget", "hash-expiry": "hsetex", "mixed": "xadd",
	}
	for _, name := range load.Workloads() {
		c := small(name)
		do("FLUSHALL")
		_, err := generator(t, c).Fill(t.Context(), target)
		require.NoError(t, err, name)
		mixed, err := generator(t, c).Run(t.Context(), target, briefly)
		require.NoError(t, err, name)
		switch name {
		case "publish":
			require.Equal(t, mixed.Operations*int64(c.Subscribers), mixed.Messages)
		case "list": // pops empty the lists
		case "mixed":
			require.Equal(t, fmt.Sprintf(":%d\r\n", 5*c.Keys), do("DBSIZE"))
		default:
			require.Zero(t, mixed.Misses, name)
			require.Equal(t, fmt.Sprintf(":%d\r\n", c.Keys), do("DBSIZE"), name)
		}

		c.WritePercent = 100
		do("CONFIG", "RESETSTAT")
		result, err := generator(t, c).Run(t.Context(), target, briefly)
		require.NoError(t, err, name)
		require.Contains(t, do("INFO", "commandstats"), fmt.Sprintf("cmdstat_%s:calls=%d,", writes[name], result.Operations))
	}
}

func TestAnOpenLoopKeepsItsScheduleAndChargesForFallingBehindIt(t *testing.T) {
	target := startRedis(t)
	c := small("string")
	c.Pipeline, c.WritePercent = 1, 0
	g := generator(t, c)
	g.Rate, g.Beside = 10_000, generator(t, small("set"))
	g.Beside.Rate = 7000
	result, err := g.Run(t.Context(), target, briefly)
	require.NoError(t, err)
	require.EqualValues(t, 200, result.Operations)
	require.Greater(t, result.Seconds, 0.9*briefly.Seconds())
	stats, err := target.Do(t.Context(), "INFO", "commandstats")
	require.NoError(t, err)
	require.Contains(t, stats, "cmdstat_get:calls=200,")
	require.Contains(t, stats, "cmdstat_sadd:calls=140,")

	// All are due in the first microsecond, so the last to be answered has waited for the whole run.
	g.Rate, g.Beside = 1e8, nil
	result, err = g.Run(t.Context(), target, time.Microsecond)
	require.NoError(t, err)
	require.EqualValues(t, 100, result.Operations)
	require.InDelta(t, result.Seconds*1e6, result.Latency.Max, 1.01)
}

func TestARunEndsAtItsCountOrWithItsFunction(t *testing.T) {
	target, g := startRedis(t), generator(t, small("string"))
	result, err := g.RunCount(t.Context(), target, 700)
	require.NoError(t, err)
	require.EqualValues(t, 700, result.Operations)

	result, err = g.RunDuring(t.Context(), target, func(context.Context) error { return nil })
	require.NoError(t, err)
	require.Positive(t, result.Operations)
	_, err = g.RunDuring(t.Context(), target, func(context.Context) error { return os.ErrClosed })
	require.ErrorIs(t, err, os.ErrClosed)
}

func TestAnImpossibleLoadIsRefused(t *testing.T) {
	for cause, spoil := range map[string]func(*load.Config){
		"no workload": func(c *load.Config) { c.Workload = "nothing" },
		"threads":     func(c *load.Config) { c.Threads = c.Connections + 1 },
		"keys":        func(c *load.Config) { c.Keys = 0 },
		"Zipf":        func(c *load.Config) { c.Zipf = -1 },
		"a batch":     func(c *load.Config) { c.Pipeline, c.ValueBytes = 1000, 1<<20 },
	} {
		c := load.Default()
		spoil(&c)
		_, err := load.New(c)
		require.ErrorContains(t, err, cause)
	}
}
