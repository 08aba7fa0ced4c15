package clients

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// tool starts a server, and returns a function that runs one of Redis's tools on it.
func tool(t *testing.T, name string, shards int) (*harness.Client, func(input, args string) string) {
	program := harness.Need(t, name)
	server := harness.Darter(t, shards)
	return server.Dial(t), func(input, args string) string {
		t.Helper()
		return run(t, input, program, append([]string{"-p", strconv.Itoa(server.Port)}, strings.Fields(args)...)...)
	}
}

func TestRedisCliWorksInItsModes(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		const keys = 2000
		c, cli := tool(t, "redis-cli", shards)
		require.Equal(t, "OK\nQUEUED\nQUEUED\n1\n1\n", cli("MULTI\nHSET hash f v\nRPUSH list a\nEXEC\n", ""))
		require.Equal(t, "1# \"f\" => \"v\"\n", cli("", "-3 --no-raw HGETALL hash"))
		require.Equal(t, "OK\n", cli("two\r\nlines", "-n 3 -x SET text"))
		require.Equal(t, `"two\r\nlines"`+"\n", cli("", "-n 3 --csv GET text"))

		var load strings.Builder
		for i := range keys {
			load.Write(harness.Encode("SET", fmt.Sprint("key:", i), strings.Repeat("x", i)))
		}
		require.Contains(t, cli(load.String(), "--pipe"), fmt.Sprint("errors: 0, replies: ", keys))
		c.Expect(fmt.Sprint(":", keys+2), "DBSIZE")
		require.Len(t, strings.Fields(cli("", "--scan --pattern key:1??")), 100)
		require.Regexp(t, `Biggest string found .*key:1999.* has 1999 bytes`, cli("", "--bigkeys"))
		require.Regexp(t, `Biggest +hash found .*hash.* has \d+ bytes`, cli("", "--memkeys"))
	})
}

func TestRedisBenchmarkRunsAllItsTestsWithoutComplaint(t *testing.T) {
	c, benchmark := tool(t, "redis-benchmark", 2)
	output := benchmark("", "-n 500 -c 10 -r 1000 --csv")
	require.NotRegexp(t, `(?i)warning|error`, output)
	for _, test := range []string{"PING_INLINE", "SET", "ZPOPMIN", "LRANGE_600", "MSET"} {
		require.Contains(t, output, "\n\""+test)
	}
	require.Empty(t, c.Info("errorstats"))
}

func TestRedisBenchmarkLosesNothingWithPipelinesAndThreads(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		const requests, clients, pipeline = 8000, 20, 16
		c, benchmark := tool(t, "redis-benchmark", shards)
		output := benchmark("", fmt.Sprintf("-n %d -c %d -P %d --threads 2 -r 50 -t incr -q", requests, clients, pipeline))
		require.Contains(t, output, "requests per second")
		var sum int64
		for _, key := range c.Must("KEYS", "counter:*").Strings() {
			sum += c.Int("INCRBY", key, 0)
		}
		// It may send a last pipeline on each connection that it does not count.
		require.GreaterOrEqual(t, sum, int64(requests))
		require.LessOrEqual(t, sum, int64(requests+clients*pipeline))
	})
}
