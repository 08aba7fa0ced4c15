package memory

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// cache is a server and a connection to it.
type cache struct {
	*harness.Client
	server *harness.Server
	t      *testing.T
}

func start(t *testing.T, shards int, flags ...string) cache {
	server := harness.Darter(t, shards, append([]string{"--save", ""}, flags...)...)
	return cache{server.Dial(t), server, t}
}

// withRoom starts a server whose limit leaves that many bytes for keys.
func withRoom(t *testing.T, shards int, policy string, room int, flags ...string) cache {
	c := start(t, shards, append(flags, "--maxmemory-policy", policy)...)
	c.Must("CONFIG", "SET", "maxmemory", c.figure("used_memory")+room)
	return c
}

func (c cache) figure(name string) int {
	c.t.Helper()
	n, err := strconv.Atoi(c.Info("memory", "stats", "clients")[name])
	require.NoError(c.t, err, name)
	return n
}

// each pipelines n commands, none of which may fail.
func (c cache) each(n int, command func(i int) []string) {
	c.t.Helper()
	for from := 0; from < n; from += 500 {
		var commands [][]string
		for i := from; i < min(from+500, n); i++ {
			commands = append(commands, command(i))
		}
		for _, reply := range c.Pipeline(commands...) {
			if reply.IsError() {
				c.t.Fatal(reply.Text)
			}
		}
	}
}

// fill sets keys prefix0, prefix1 and so on.
func (c cache) fill(prefix string, keys, valueBytes int, options ...string) {
	c.t.Helper()
	value := strings.Repeat("v", valueBytes)
	c.each(keys, func(i int) []string { return append([]string{"SET", prefix + strconv.Itoa(i), value}, options...) })
}

func (c cache) read(prefix string, keys int) {
	c.t.Helper()
	c.each(keys, func(i int) []string { return []string{"STRLEN", prefix + strconv.Itoa(i)} })
}

// left counts the keys with a prefix, without using them.
func (c cache) left(prefix string) int {
	return int(c.Int("EVAL", "return #redis.call('keys', ARGV[1])", 0, prefix+"*"))
}

func (c cache) awaitLimit() {
	c.t.Helper()
	harness.Eventually(c.t, "memory is within the limit", func() bool { return c.figure("used_memory") <= c.figure("maxmemory") })
}
