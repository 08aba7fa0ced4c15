package limits

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// multipliers each ask for a gigabyte or more of what storeLargeValues stores.
var multipliers = map[string][][]string{
	"MGET":                 {repeated("MGET", 1000, numbered("large", 4)...)},
	"MGET of small values": {repeated("MGET", 4000, numbered("small", 4)...)},
	"HMGET":                {repeated("HMGET hash", 4000, "field")},
	"ARMGET":               {repeated("ARMGET array", 4000, "0")},
	"EXEC of nulls":        transaction(400, "ARGETRANGE missing 0 999999"),
	"EXEC":                 transaction(4000, "GET large0"),
	"EXEC of numbers":      transaction(10_000, "LPOS list x COUNT 0"),
	"HRANDFIELD":           {strings.Fields("HRANDFIELD hash -100000 WITHVALUES")},
	"SRANDMEMBER":          {strings.Fields("SRANDMEMBER set -100000")},
	"ZRANDMEMBER":          {strings.Fields("ZRANDMEMBER zset -100000")},
	"SORT":                 {strings.Fields("SORT list BY nosort GET copy-*")},
	"XREAD":                {append(repeated("XREAD STREAMS", 4000, "stream"), repeated("", 4000, "0")...)},
}

func (c capped) storeLargeValues() {
	large := strings.Repeat("v", 256*kb)
	for i := range 4 {
		c.Must("MSET", fmt.Sprint("large", i), large, fmt.Sprint("small", i), large[:63*kb])
	}
	c.Must("ARSET", "array", 0, large)
	c.Pipeline([]string{"HSET", "hash", "field", large}, []string{"SADD", "set", large}, []string{"ZADD", "zset", "0", large},
		[]string{"XADD", "stream", "*", "field", large}, []string{"SET", "copy-x", large}, repeated("RPUSH list", 20_000, "x"))
}

func TestAReplyThatRepeatsAValueStopsAtTheOutputLimit(t *testing.T) {
	t.Parallel()
	c := start(t, 2, "--client-output-buffer-limit", "normal 2mb 0 0")
	c.storeLargeValues()
	for name, commands := range multipliers {
		t.Run(name, func(t *testing.T) { c.expectClosedBy(t, commands...) })
	}
}

// expectRefused requires OOM for a command. A reply in many pieces may instead leave no room even for the errors.
func (c capped) expectRefused(t *testing.T, commands ...[]string) {
	replies, err := c.Dial(t).TryPipeline(commands...)
	if inPieces := len(commands) > 1 || commands[0][0] == "MGET"; !inPieces || !harness.IsClosed(err) {
		require.NoError(t, err)
		last := replies[len(replies)-1]
		require.True(t, isOutOfMemory(last) || slices.ContainsFunc(last.Elems, isOutOfMemory))
	}
	c.Expect("+PONG", "PING")
}

func TestAReplyThatRepeatsAValueStopsShortOfTheMemoryLeft(t *testing.T) {
	t.Parallel()
	for _, shards := range []int{5, 2, 1}[:harness.Rounds(1, 3)] {
		c := start(t, shards)
		c.storeLargeValues()
		for name, commands := range multipliers {
			if name == "MGET of small values" || harness.Rounds(0, 1) == 1 {
				t.Run(name, func(t *testing.T) { c.expectRefused(t, commands...) })
			}
		}
		require.Contains(t, c.Do("SORT", "list", "BY", "nosort", "GET", "copy-*", "STORE", "to").Text, "cannot store more than")
		require.Contains(t, c.Do("SORT", "list", "BY", "nosort", "GET", "copy-*", "LIMIT", 0, 4000, "STORE", "to").Text, "OOM")
		require.Len(t, c.Do("GET", "large0").Text, 256*kb)
	}
}

func TestATransactionWhoseRepliesAreLostStillWritesAll(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		c := start(t, shards, "--client-output-buffer-limit", "normal 2mb 0 0")
		c.Must("SET", "large", strings.Repeat("v", 256*kb))
		pairs := slices.Repeat([][]string{{"GET", "large"}, {"INCR", "count"}}, 100)
		c.expectClosedBy(t, slices.Concat([][]string{{"MULTI"}}, pairs, [][]string{{"EXEC"}})...)
		c.Expect(`$"100"`, "GET", "count")
	})
}

func TestSubscribersThatDoNotReadCannotShareOutAllMemory(t *testing.T) {
	harness.Soak(t)
	c := start(t, 2)
	for range 200 {
		c.Dial(t).Must("SUBSCRIBE", "news")
	}
	for range 10 {
		c.Must("PUBLISH", "news", strings.Repeat("m", 2*mb))
	}
	require.Less(t, c.Int("PUBLISH", "news", "last"), int64(200))
}

func TestRepliesOverHTTPAreBounded(t *testing.T) {
	t.Parallel()
	port := harness.FreePort(t)
	c := start(t, 2, "--http-port", strconv.Itoa(port))
	c.Must("SADD", "set", "")
	response, err := http.Post(fmt.Sprintf("http://127.0.0.1:%d/v1/commands", port), "application/json",
		strings.NewReader(`{"commands": [["SRANDMEMBER", "set", "-1100000"]]}`))
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Equal(t, http.StatusRequestEntityTooLarge, response.StatusCode)
	require.Contains(t, string(body), "the replies are larger than 64 MB")
}
