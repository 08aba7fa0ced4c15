package limits

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestACommandPastALimitIsRefused(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--proto-max-bulk-len", "1mb", "--client-query-buffer-limit", "2mb")
	c.Must("SET", "text", strings.Repeat("t", mb))
	c.Must("SADD", "set", "member")
	costly := "*" + strings.Repeat("?", 1024)
	c.Expect("*0", "KEYS", costly+costly)
	costly += "x"
	var prefixes []string
	for i := range 4097 {
		prefixes = append(prefixes, "PREFIX", fmt.Sprint(i, ":"))
	}
	for _, row := range []struct {
		refusal string
		command []any
	}{
		{"exceeds maximum allowed size", []any{"APPEND", "text", "x"}},
		{"exceeds maximum allowed size", []any{"SETRANGE", "new", 1 << 40, "x"}},
		{"bit offset", []any{"SETBIT", "new", 8 * mb, 1}},
		{"bit offset", []any{"BITFIELD", "new", "SET", "u8", 8 * mb, 1}},
		{"transient memory for LCS", []any{"LCS", "text", "text"}},
		{"value is out of range", []any{"SRANDMEMBER", "set", -1 << 40}},
		{"1024 bytes after each *", []any{"KEYS", costly}},
		{"1024 bytes after each *", []any{"SCAN", 0, "MATCH", costly}},
		{"1024 bytes after each *", []any{"SSCAN", "set", 0, "MATCH", "*[" + strings.Repeat("*", 1024) + "]"}},
		{"1024 bytes after each *", []any{"PSUBSCRIBE", "fine", costly}},
		{"1024 bytes after each *", []any{"PUBSUB", "CHANNELS", costly}},
		{"1024 bytes after each *", []any{"FUNCTION", "LIST", "LIBRARYNAME", costly}},
		{"subscriptions of this client", []any{"SUBSCRIBE", numbered("channel", 12_000)}},
		{"at most 4096 prefixes", []any{"CLIENT", "TRACKING", "ON", "BCAST", prefixes}},
		{"at most 4096 prefixes", []any{"CLIENT", "TRACKING", "ON", "BCAST", "PREFIX", strings.Repeat("p", mb), "PREFIX", "q"}},
		{"cannot be leased", []any{"CACHE.GET", strings.Repeat("k", 64*kb+1), 1000}},
		{"from 1 to 3600000", []any{"CACHE.GET", "key", 3_600_001}},
		{"up to 4096", []any{"ACL", "GENPASS", 4097}},
		{"percentiles", []any{"CONFIG", "SET", "latency-tracking-info-percentiles", strings.Repeat("50 ", 101)}},
		{"out of range", []any{"SELECT", 16}},
	} {
		reply := c.Do(row.command...)
		require.True(t, reply.IsError(), "%.60v", row.command)
		require.Contains(t, reply.Text, row.refusal, "%.60v", row.command)
	}
	c.Expect(":0", "EXISTS", "new")
}

func TestWhatAClientMakesTheServerHoldCountsAsInput(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--client-query-buffer-limit", "4mb")
	c.expectClosedBy(t, repeated("EXISTS", 500_000, ""))
	c.expectClosedBy(t, []string{"WATCH", "key"}, append([]string{"WATCH"}, numbered("key", 20_000)...), repeated("BLPOP list", 1, "0"))
	c.expectClosedBy(t, transaction(100_000, "PING")...)
}

func TestARequestLargerThanTheMemoryLeftClosesItsClient(t *testing.T) {
	harness.Soak(t)
	c := start(t, 2)
	c.expectClosedBy(t, []string{"SET", "key", strings.Repeat("v", 2*room)})
	c.expectClosedBy(t, repeated("EXISTS", 10_000_000, ""))
	require.Contains(t, c.Log(), "too large for the memory that is left")
}

func TestAPipelineOfCopiesStopsAtMaxmemory(t *testing.T) {
	t.Parallel()
	for _, format := range []string{"COPY large key%d", "SETRANGE key%d 1000000 x", "SETBIT key%d 8000000 1", "BITOP NOT key%d large"} {
		c := start(t, 2, "--maxmemory", "10mb")
		c.Must("SETRANGE", "large", mb, "x")
		var commands [][]string
		for i := range 500 {
			commands = append(commands, strings.Fields(fmt.Sprintf(format, i)))
		}
		require.Contains(t, c.Pipeline(commands...)[10].Text, "OOM command not allowed", format)
	}
}
