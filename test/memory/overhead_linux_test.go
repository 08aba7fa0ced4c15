package memory

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/test/harness"
)

func madeUpScript(i int) string {
	return fmt.Sprintf("local n = tonumber(redis.call('GET', KEYS[1]) or 0) if n > %d then return 'high' end return '%0200d'", i, i)
}

func TestWhatCommandsLeaveBehindIsCounted(t *testing.T) {
	t.Parallel()
	scale := harness.Rounds(1, 10)
	const keeper = "#!lua name=keeper\nlocal kept = {} redis.register_function('keep', function(_, args) kept[#kept+1] = {args[1]} end)"
	for name, test := range map[string]struct {
		field   string
		first   []any
		count   int
		command func(i int) []string
		undo    []any
	}{
		"scripts": {"used_memory_scripts", []any{"PING"}, 2500,
			func(i int) []string { return []string{"EVAL", madeUpScript(i), "1", "key"} }, []any{"SCRIPT", "FLUSH"}},
		"libraries": {"used_memory_functions", []any{"PING"}, 90, func(i int) []string {
			return []string{"FUNCTION", "LOAD", fmt.Sprintf("#!lua name=l%[1]d\nredis.register_function('f%[1]d', function() end)", i)}
		}, []any{"FUNCTION", "FLUSH"}},
		"what functions keep": {"used_memory_functions", []any{"FUNCTION", "LOAD", keeper}, 2000,
			func(i int) []string { return []string{"FCALL", "keep", "0", fmt.Sprintf("%04000d", i)} }, []any{"FUNCTION", "DELETE", "keeper"}},
		"tracked keys": {"mem_tracking", []any{"CLIENT", "TRACKING", "ON"}, 30_000,
			func(i int) []string { return []string{"GET", fmt.Sprintf("%0200d", i)} }, []any{"CLIENT", "TRACKING", "OFF"}},
		"leases": {"mem_leases", []any{"PING"}, 8000 / scale,
			func(i int) []string { return []string{"CACHE.GET", fmt.Sprintf("%01000d", i), "600000"} }, []any{"FLUSHALL"}},
		"the slow log": {"mem_logs", []any{"CONFIG", "SET", "slowlog-log-slower-than", 0, "slowlog-max-len", 1_000_000}, 5000,
			func(i int) []string { return append([]string{"EXISTS"}, names("", 10, 120)...) }, []any{"SLOWLOG", "RESET"}},
		"users": {"mem_users", []any{"PING"}, 80,
			func(i int) []string {
				return []string{"ACL", "SETUSER", strconv.Itoa(i), "~" + strings.Repeat("k", 100_000)}
			},
			[]any{"ACL", "DELUSER", names("", 80*scale, 1)}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			c := start(t, 2)
			idleResident, idleUsed := c.resident("VmRSS"), c.figure("used_memory")
			c.Must(test.first...)
			c.each(test.count*scale, test.command)
			harness.Eventually(t, "it is counted", func() bool { return c.figure(test.field) > 5*mb })
			require.Greater(t, c.figure("used_memory")-idleUsed, 5*mb)
			c.awaitResident(idleResident, idleUsed, 1)
			c.Must(test.undo...)
			harness.Eventually(t, "it is counted no more", func() bool { return c.figure("used_memory")-idleUsed < mb })
		})
	}
}

func TestScriptsTrackedKeysAndLeasesLeaveTheLimitToTheKeys(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--maxmemory", "32mb")
	loaded := c.Must("SCRIPT", "LOAD", "return 'loaded'").Text
	c.Must("EVAL", "return 'loaded later'", 0)
	later := c.Must("SCRIPT", "LOAD", "return 'loaded later'").Text
	c.Must("EVAL", "return 'in use'", 0)
	inUse := c.Must("EVAL", "return redis.sha1hex(ARGV[1])", 0, "return 'in use'").Text
	c.each(1000, func(i int) []string {
		if i%100 == 0 {
			return []string{"EVALSHA", inUse, "0"}
		}
		return []string{"EVAL", madeUpScript(i), "1", "key"}
	})
	require.Less(t, c.figure("used_memory_scripts"), 3*mb)
	require.GreaterOrEqual(t, c.figure("number_of_cached_scripts"), 500)
	require.Positive(t, c.figure("evicted_scripts"))
	c.Expect("*3 :1 :1 :1", "SCRIPT", "EXISTS", loaded, later, inUse)

	c.each(100, func(i int) []string { return []string{"SCRIPT", "LOAD", fmt.Sprintf("return '%050000d'", i)} })
	require.LessOrEqual(t, c.figure("used_memory_scripts"), 4*mb)

	c.each(500, func(i int) []string { return []string{"CACHE.GET", fmt.Sprintf("%010000d", i), "600000"} })
	require.LessOrEqual(t, c.figure("mem_leases"), 2*mb)

	c.Must("CLIENT", "TRACKING", "ON")
	c.each(1000, func(i int) []string { return []string{"GET", fmt.Sprintf("%010000d", i)} })
	harness.Eventually(t, "the tracked keys are counted", func() bool { return c.figure("mem_tracking") > 3*mb })
	require.Less(t, c.figure("mem_tracking"), 5*mb)
	c.Expect("+OK", "SET", "key", 1)
}

func TestALoadedScriptLargerThanItsShareOutlastsAnEval(t *testing.T) {
	t.Parallel()
	c := start(t, 1, "--maxmemory", "16mb")
	large := c.Must("SCRIPT", "LOAD", "return 1 --"+strings.Repeat("x", 3*mb)).Text
	c.Must("EVAL", "return 2", 0)
	harness.Eventually(t, "the cache is trimmed", func() bool { return c.figure("evicted_scripts") > 0 })
	c.Expect(":1", "EVALSHA", large, 0)
}

func TestALibraryThatKeepsTooMuchIsRefusedUntilItIsLoadedAgain(t *testing.T) {
	t.Parallel()
	const library = "#!lua name=keeper\nlocal kept = {} " +
		"redis.register_function('keep', function(_, args) kept[#kept+1] = string.rep('x', args[1]) return #kept end)"
	c := start(t, 1, "--script-memory-limit", "16mb")
	c.Must("FUNCTION", "LOAD", library)
	for range 4 {
		c.Must("FCALL", "keep", 0, 4*mb)
	}
	harness.Eventually(t, "it is refused", func() bool { return strings.Contains(c.Do("FCALL", "keep", 0, 1).Text, "load it again") })
	c.Must("FUNCTION", "LOAD", "REPLACE", library)
	c.Expect(":1", "FCALL", "keep", 0, 1)
}

func TestTheRatiosOfAnEmptyServerMakeSense(t *testing.T) {
	t.Parallel()
	skipUnderRace(t)
	c := start(t, 2)
	info := c.Info("memory")
	for _, field := range []string{"allocator_frag_ratio", "allocator_rss_ratio", "rss_overhead_ratio", "mem_fragmentation_ratio"} {
		ratio, err := strconv.ParseFloat(info[field], 64)
		require.NoError(t, err)
		require.True(t, ratio > 0.5 && ratio < 50, "%s is %v", field, ratio)
	}
	require.Positive(t, c.figure("allocator_allocated"))
}

func healthTotal(t *testing.T, port int) (bytes float64) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, fmt.Sprintf("http://127.0.0.1:%d/health", port), nil)
	require.NoError(t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(t, err)
	defer response.Body.Close()
	var health struct {
		TotalMB float64 `json:"memory_total_mb"`
	}
	require.NoError(t, json.NewDecoder(response.Body).Decode(&health))
	return health.TotalMB * mb
}

func TestTheProcessLimitFollowsBothUlimits(t *testing.T) {
	t.Parallel()
	skipUnderRace(t)
	const room = 512 * mb
	for field, resource := range map[string]int{"VmData": unix.RLIMIT_DATA, "VmSize": unix.RLIMIT_AS} {
		port := harness.FreePort(t)
		c := start(t, 1, "--http-port", strconv.Itoa(port))
		limit := uint64(c.resident(field) + room)
		require.NoError(t, unix.Prlimit(c.server.Pid(), resource, &unix.Rlimit{Cur: limit, Max: limit}, nil))
		want := c.resident("VmData") + room
		require.InEpsilon(t, want, c.figure("process_memory_limit"), 0.2, field)

		harness.Eventually(t, "health measures against "+field, func() bool {
			return math.Abs(healthTotal(t, port)/float64(want)-1) < 0.2
		})

		c.Must("CONFIG", "SET", "maxmemory", "50%")
		require.InEpsilon(t, want/2, c.figure("maxmemory"), 0.2, field)
	}
}
