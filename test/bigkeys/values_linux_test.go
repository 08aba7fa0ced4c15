package bigkeys

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	itemBytes = 1000
	// fewItems make a value that is large to the reader and to the importer, and no larger.
	fewItems = 1200
	// farOff is a deadline that no test reaches.
	farOff = 4_000_000_000_000
)

// shape is a way to add an item to a value. Each key is named after its shape.
type shape struct {
	name string
	add  func(key string, i int, item string) [][]string
}

func one(args ...string) [][]string { return [][]string{args} }

func deadlineOf(i int) string { return strconv.Itoa(farOff + i) }

var (
	list = shape{"list", func(key string, _ int, item string) [][]string { return one("RPUSH", key, item) }}

	// sharedShapes are those that Redis has too.
	sharedShapes = []shape{
		list,
		{"string", func(key string, _ int, item string) [][]string { return one("APPEND", key, item) }},
		{"compressed", func(key string, _ int, item string) [][]string {
			return one("APPEND", key, strings.Repeat(item[:itemBytes/10], 10))
		}},
		{"set", func(key string, _ int, item string) [][]string { return one("SADD", key, item) }},
		{"zset", func(key string, i int, item string) [][]string {
			return one("ZADD", key, [...]string{"inf", "-inf", fmt.Sprint(float64(i) / 7)}[min(i, 2)], item)
		}},
		{"hash", func(key string, i int, item string) [][]string { return one("HSET", key, strconv.Itoa(i), item) }},
		{"timed-hash", func(key string, i int, item string) [][]string {
			return [][]string{{"HSET", key, item, strconv.Itoa(i)}, {"HPEXPIREAT", key, deadlineOf(i), "FIELDS", "1", item}}[:1+min(i%8, 1)]
		}},
		{"stream", func(key string, i int, item string) [][]string {
			return one("XADD", key, fmt.Sprint(i+1, "-1"), "f", item)
		}},
		{"array", func(key string, i int, item string) [][]string { return one("ARSET", key, strconv.Itoa(3*i), item) }},
	}

	allShapes = append([]shape{
		{"timed-set", func(key string, i int, item string) [][]string {
			return [][]string{{"SADD", key, item}, {"SPEXPIREAT", key, deadlineOf(i), "MEMBERS", "1", item}}
		}},
		{"timed-zset", func(key string, i int, item string) [][]string {
			return [][]string{{"ZADD", key, strconv.Itoa(i), item}, {"ZPEXPIREAT", key, deadlineOf(i), "MEMBERS", "1", item}}
		}},
	}, sharedShapes...)
)

// fill adds random items to a key.
func (s shape) fill(t *testing.T, c *harness.Client, key string, items int) {
	t.Helper()
	random, item := rand.NewChaCha8([32]byte{byte(items)}), make([]byte, itemBytes)
	for i := 0; i < items; {
		var commands [][]string
		for end := min(i+200, items); i < end; i++ {
			_, _ = random.Read(item) // it never fails
			commands = append(commands, s.add(key, i, string(item))...)
		}
		for _, reply := range c.Pipeline(commands...) {
			require.False(t, reply.IsError(), "%s: %s", key, reply)
		}
	}
}

// fillEach makes a key of each shape, with all else that a value can hold beside its items.
func fillEach(t *testing.T, c *harness.Client, prefix string, shapes []shape) {
	t.Helper()
	for _, s := range shapes {
		s.fill(t, c, prefix+s.name, fewItems)
	}
	c.Must("PEXPIREAT", prefix+"set", farOff)
	c.Must("ARSEEK", prefix+"array", 77)
	stream := prefix + "stream"
	c.Must("XGROUP", "CREATE", stream, "group", 0)
	c.Must("XGROUP", "CREATECONSUMER", stream, "group", "idle")
	c.Must("XREADGROUP", "GROUP", "group", "reader", "COUNT", 5, "STREAMS", stream, ">")
	// One of these stays pending, which no command could bring about afterwards.
	c.Must("XDEL", stream, "2-1", fmt.Sprint(fewItems, "-1"))
}

// peak returns the most memory that a process has held.
func peak(t *testing.T, pid int) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes int
	_, err = fmt.Sscan(rest, &kilobytes)
	require.NoError(t, err)
	return kilobytes << 10
}

// requireLean fails if a server has ever held much more than it uses now.
func requireLean(t *testing.T, s *harness.Server) {
	t.Helper()
	// An idle server and its buffers take this much, which a large value dwarfs only in a soak.
	const fixedBytes = 56 << 20
	used, err := strconv.Atoi(s.Dial(t).Info("memory")["used_memory"])
	require.NoError(t, err)
	held := peak(t, s.Pid())
	t.Logf("it uses %d MB, and has held at most %d MB", used>>20, held>>20)
	if !harness.Race {
		assert.Less(t, held, used*115/100+fixedBytes)
	}
}

// queueItems is the length of a list that would break that bound if it were copied twice.
func queueItems() int { return harness.Rounds(24_000, 300_000) }

// keepPushing adds 50 items a second to a list, until a function is called that returns how many.
func keepPushing(t *testing.T, do func(args ...any) harness.Reply, key string) (stop func() int) {
	var stopped atomic.Bool
	var pushing sync.WaitGroup
	pushed := 0
	pushing.Go(func() {
		ticker := time.NewTicker(20 * time.Millisecond)
		defer ticker.Stop()
		for ; !stopped.Load(); <-ticker.C {
			pushed++
			assert.False(t, do("RPUSH", key, pushed).IsError())
		}
	})
	stop = func() int {
		stopped.Store(true)
		pushing.Wait()
		return pushed
	}
	t.Cleanup(func() { stop() })
	return stop
}

func command(t *testing.T, args ...string) *exec.Cmd {
	return exec.CommandContext(t.Context(), harness.Binary(t), args...)
}

// darter runs a subcommand that must succeed, and returns what it said.
func darter(t *testing.T, args ...string) string {
	t.Helper()
	output, err := command(t, args...).CombinedOutput()
	require.NoError(t, err, "%s", output)
	return string(output)
}
