package caching

import (
	"bufio"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestRedisCanReplayTheEffects(t *testing.T) {
	server := harness.Darter(t, 2, "--appendonly", "yes", "--appendfsync", "always")
	c, redis := server.Dial(t), harness.Redis(t).Dial(t)
	c.Expect(":1", "CACHE.SET", "leased", tokenOf(t, c.Do("CACHE.GET", "leased", long)), "v", "PX", long)
	c.Expect(":1", "CACHE.SET", "lasting", tokenOf(t, c.Do("CACHE.GET", "lasting", long)), "v")
	for command := range strings.SplitSeq("CACHE.SET stale token v; MSET held a released a; SET held b IFEQ a PX 600000; SET held c IFEQ a;"+
		"DELIFEQ held a; DELIFEQ released a; CL.THROTTLE limit 5 1 600 2; CL.THROTTLE refunded 5 1 600; CL.THROTTLE refunded 5 1 600 -1", ";") {
		c.Must(strings.Fields(command))
	}

	logs, err := filepath.Glob(filepath.Join(server.Dir, "appendonlydir", "*.incr.aof"))
	require.NoError(t, err)
	require.Len(t, logs, 1)
	file, err := os.Open(logs[0])
	require.NoError(t, err)
	defer file.Close()
	log := bufio.NewReader(file)
	for next, err := log.Peek(1); err == nil; next, err = log.Peek(1) {
		if next[0] == '#' {
			_, _ = log.ReadString('\n') // an annotation
			continue
		}
		effect, err := harness.ReadReply(log)
		require.NoError(t, err)
		redis.Must(effect.Strings())
	}

	require.Equal(t, []string{"held", "lasting", "leased", "limit"}, redis.Do("KEYS", "*").Sorted().Strings())
	for _, key := range c.Do("KEYS", "*").Strings() {
		redis.Expect(c.Do("GET", key).String(), "GET", key)
		redis.Expect(c.Do("PEXPIRETIME", key).String(), "PEXPIRETIME", key)
	}
}
