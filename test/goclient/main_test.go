// Package goclient tests the Go client against real servers.
package goclient

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9/logging"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

// A scenario gets a cluster of two groups of two in quorum mode, which others are using too.
var scenarios = map[string]func(*testing.T, *harness.Cluster){
	"fetch loads once and then hits":                            fetchLoadsOnce,
	"fetch serves a stale value while it reloads":               fetchServesStale,
	"fetch refreshes early and jitters the ttl":                 fetchRefreshesEarly,
	"fetch caches not found":                                    fetchCachesNotFound,
	"fetch falls back to the loader when the cache is down":     fetchFallsBack,
	"a load that an invalidation overtakes is not stored":       overtakenLoad,
	"four processes load once per expiry":                       fourProcesses,
	"write-through keeps the store and the cache alike":         writeThrough,
	"write-behind batches and retries":                          writeBehind,
	"write-behind loses nothing when its process is killed":     writeBehindKilled,
	"the local cache is bounded and follows writes":             localCache,
	"a replica read sees the write that it asks for":            replicaReads,
	"copies of a hot key come and go":                           hotCopies,
	"counters batch and spread":                                 counters,
	"a lock is renewed and released only by its holder":         lockRenewal,
	"a paused holder is fenced off":                             pausedHolder,
	"the limiter allows a burst and then refuses":               limiter,
	"dedup reports each key once":                               dedup,
	"multi-get spans nodes":                                     multiGet,
	"a write with an unknown outcome is not sent again":         unknownOutcome,
	"the ring skips a dead node":                                ringSkips,
	"no acknowledged write is lost in a failover and a scaling": failoverAndScaling,
	"a sentinel url follows a failover":                         sentinelFailover,
}

func TestTheScenariosOfBothClients(t *testing.T) {
	t.Parallel()
	text, err := os.ReadFile("../../client/testdata/scenarios.txt")
	require.NoError(t, err)
	names := strings.Split(strings.TrimSpace(string(text)), "\n")
	require.ElementsMatch(t, names, slices.Collect(maps.Keys(scenarios)))
	cluster := harness.NewCluster(t, 4, 2, "--replication-mode", "quorum", "--cluster-node-timeout", "10000")
	// Scenarios mostly wait, so they all run at once, where t.Parallel would run one for each core.
	var group sync.WaitGroup
	for _, name := range names {
		group.Go(func() { t.Run(name, func(t *testing.T) { scenarios[name](t, cluster) }) })
	}
	group.Wait()
}

// roles are what this binary does when a test starts it as another process.
var roles = map[string]func(context.Context, *client.Client) error{
	"stampede": stampede, "drain": drainAndHang, "hold": holdLock,
}

func TestMain(m *testing.M) {
	logging.Disable()
	role := roles[os.Getenv("TEST_ROLE")]
	if role == nil {
		os.Exit(m.Run())
	}
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	c, err := client.Connect(ctx, os.Getenv("TEST_URL"))
	if err == nil {
		err = role(ctx, c)
	}
	cancel()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

type process struct {
	*exec.Cmd
	in  io.WriteCloser
	out *bufio.Reader
}

func spawn(t *testing.T, role, url string) *process {
	p := &process{Cmd: exec.CommandContext(t.Context(), os.Args[0])}
	p.Env, p.Stderr = append(os.Environ(), "TEST_ROLE="+role, "TEST_URL="+url), os.Stderr
	in, inErr := p.StdinPipe()
	out, outErr := p.StdoutPipe()
	require.NoError(t, errors.Join(inErr, outErr, p.Start()))
	p.in, p.out = in, bufio.NewReader(out)
	t.Cleanup(func() { _ = p.Wait() })
	return p
}

func (p *process) line(t *testing.T) string {
	line, err := p.out.ReadString('\n')
	require.NoError(t, err)
	return strings.TrimSpace(line)
}

// patient are limits that a busy machine does not reach.
const patient = "?timeout_ms=20000&retry_ms=30000"

func urlOf(cluster *harness.Cluster) string { return "redis://" + cluster.Nodes[0].Addr + patient }

func connect(t *testing.T, url string) *client.Client {
	c, err := client.Connect(t.Context(), url, client.OnError(func(error) {}))
	require.NoError(t, err)
	t.Cleanup(func() { c.Close() })
	return c
}

// newCache makes a cache that does not fall back to its loader just because the machine is busy.
func newCache(t *testing.T, url, name string, options client.CacheOptions) *client.Cache[int] {
	options.Timeout, options.Lease = 30*time.Second, 30*time.Second
	return client.NewCache[int](connect(t, url), name, options)
}

// must fails the test that it is given on an error.
func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		require.NoError(t, err)
		return value
	}
}

func constant(n int) client.Loader[int] { return func(context.Context) (int, error) { return n, nil } }

// counting loads 1, 2, 3 and so on.
func counting(loads *atomic.Int64) client.Loader[int] {
	return func(context.Context) (int, error) { return int(loads.Add(1)), nil }
}

func numbered(prefix string, n int) (keys []string) {
	for i := range n {
		keys = append(keys, fmt.Sprint(prefix, i))
	}
	return keys
}
