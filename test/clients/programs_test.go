package clients

import (
	"context"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// run requires that a program succeeds, and returns what it printed.
func run(t *testing.T, input, program string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*harness.Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s %q:\n%s", program, args, output)
	return string(output)
}

// runScript runs a script against a fresh server.
func runScript(t *testing.T, shards int, interpreter, script string) *harness.Server {
	t.Helper()
	// go test caches a pass until a file that the test itself looked at changes.
	require.FileExists(t, script)
	server := harness.Darter(t, shards)
	run(t, "", interpreter, script, strconv.Itoa(server.Port))
	return server
}

func needNode(t *testing.T) string {
	t.Helper()
	node := harness.Need(t, "node")
	if _, err := os.Stat("node/node_modules/.package-lock.json"); err != nil {
		harness.Skip(t, "the Node libraries are not installed: run make node-packages")
	}
	return node
}

func TestNodeRedisDoesItsEverydayWork(t *testing.T) {
	node := needNode(t)
	harness.EachShardCount(t, func(t *testing.T, shards int) { runScript(t, shards, node, "node/node-redis.js") })
}

func TestIoredisDoesItsEverydayWork(t *testing.T) {
	node := needNode(t)
	harness.EachShardCount(t, func(t *testing.T, shards int) { runScript(t, shards, node, "node/ioredis.js") })
}

func TestBullMQCompletesEachOfTenThousandJobsOnce(t *testing.T) {
	c := runScript(t, 5, needNode(t), "node/bullmq.js").Dial(t)
	c.Expect(":10000", "ZCARD", "bull:jobs:completed")
}

func needPython(t *testing.T) string {
	t.Helper()
	// Debian's package is for Debian's interpreter, whichever is first on PATH.
	python := harness.Need(t, "/usr/bin/python3")
	if exec.Command(python, "-c", "import redis").Run() != nil {
		harness.Skip(t, "python3-redis is not installed")
	}
	return python
}

func TestRedisPyDoesItsEverydayWork(t *testing.T) {
	python := needPython(t)
	harness.EachShardCount(t, func(t *testing.T, shards int) { runScript(t, shards, python, "python/redis_py.py") })
}

// Debian's redis-py is too old to cache, and a newer one refuses to unless the server reports Redis 7.4 or later.
func TestRedisPyCachesOnTheClientSide(t *testing.T) {
	t.Parallel()
	python := harness.Peer{Package: "redis-py", Version: "7.4"}.Program(t, "python")
	runScript(t, 2, python, "python/redis_py_cache.py")
}
