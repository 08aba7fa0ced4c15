package limits

import (
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	// tightRoom lets a server go on working, but holds no copy of a value of valueBytes.
	tightRoom    = 56 * mb
	valueBytes   = 64 * mb
	elementBytes = 8000
	elements     = valueBytes / elementBytes
)

// texts returns a source of different strings that do not compress.
func texts(size int) func() string {
	random, raw := rand.NewChaCha8([32]byte{}), make([]byte, size*3/4)
	return func() string {
		_, _ = random.Read(raw) // it never fails
		return base64.StdEncoding.EncodeToString(raw)
	}
}

// fill sends the command with the arguments of n elements, a few hundred kilobytes at a time.
func (c capped) fill(command string, n int, element func(i int) []string) {
	for i := 0; i < n; {
		args, size := strings.Fields(command), 0
		for ; i < n && size < 256*kb; i++ {
			for _, arg := range element(i) {
				args = append(args, arg)
				size += len(arg) + 8
			}
		}
		c.Must(args)
	}
}

// largeValue is a value in the key k, and the commands that take memory in proportion to it.
type largeValue struct {
	name  string
	store func(c capped, text func() string)
	// length changes if the value does.
	length string
	// work need little memory. The others may fail, and those that take from k come last.
	work, mayFail []string
	// quick is tried outside a soak too.
	quick bool
}

var largeValues = []largeValue{
	{
		name: "list", length: "LLEN k", quick: true,
		store: func(c capped, text func() string) {
			c.fill("RPUSH k", elements, func(int) []string { return []string{text()} })
		},
		work: []string{"SORT k ALPHA LIMIT 5 2", "SORT k BY nosort LIMIT 7000 1", "SORT k ALPHA DESC LIMIT 0 3 STORE to"},
		mayFail: []string{"LRANGE k 0 -1", "SORT k ALPHA", "SORT k ALPHA STORE to", "SORT k BY nosort STORE to",
			"LPOP k 99999", "LMPOP 1 k RIGHT COUNT 99999", "BLMPOP 1 1 k LEFT COUNT 99999"},
	},
	{
		name: "list of numbers", length: "LLEN k",
		store: func(c capped, _ func() string) {
			c.fill("RPUSH k", 10, func(int) []string { return slices.Repeat([]string{"7"}, 130_000) })
		},
		work:    []string{"SORT k LIMIT 0 1", "SORT_RO k DESC LIMIT 100 10 GET #"},
		mayFail: []string{"SORT k", "SORT k STORE to", "SORT k LIMIT 1299999 1"},
	},
	{
		name: "hash", length: "HLEN k",
		store: func(c capped, text func() string) {
			c.fill("HSET k", elements, func(i int) []string { return []string{strconv.Itoa(i), text()} })
		},
		work:    []string{"HRANDFIELD k 10 WITHVALUES", "HKEYS k"},
		mayFail: []string{"HGETALL k", "HVALS k", "HSCAN k 0 COUNT 99999", "HRANDFIELD k 99999 WITHVALUES", "HRANDFIELD k -99999 WITHVALUES"},
	},
	{
		name: "set", length: "SCARD k",
		store: func(c capped, text func() string) {
			c.fill("SADD k", elements, func(int) []string { return []string{text()} })
		},
		work: []string{"SORT k ALPHA LIMIT 0 1", "SINTERCARD 2 k k", "SDIFFSTORE to k k", "SINTERSTORE to k none"},
		mayFail: []string{"SMEMBERS k", "SUNION k k", "SINTER k k", "SDIFF k none", "SUNIONSTORE to k", "SINTERSTORE to k k", "SDIFFSTORE to k none",
			"SORT k ALPHA STORE to", "ZUNIONSTORE to 1 k", "SRANDMEMBER k 8000", "SPOP k 8000", "SPOP k 99999"},
	},
	{
		name: "sorted set", length: "ZCARD k",
		store: func(c capped, text func() string) {
			c.fill("GEOADD k", elements, func(i int) []string { return []string{fmt.Sprint(float64(i) / elements), "0", text()} })
		},
		work: []string{"GEOSEARCH k FROMLONLAT 0 0 BYRADIUS 500 km COUNT 3", "ZRANGESTORE to k 0 9", "ZINTERCARD 2 k k", "ZDIFF 2 k k"},
		mayFail: []string{"ZRANGE k 0 -1 WITHSCORES", "ZUNION 2 k k", "ZINTER 2 k k", "ZDIFF 2 k none", "ZUNIONSTORE to 2 k k AGGREGATE COUNT",
			"ZINTERSTORE to 2 k k", "ZDIFFSTORE to 1 k", "ZRANGESTORE to k 0 -1", "GEOSEARCH k FROMLONLAT 0 0 BYRADIUS 500 km ASC",
			"GEOSEARCHSTORE to k FROMLONLAT 0 0 BYRADIUS 500 km", "ZRANDMEMBER k 8000", "ZPOPMIN k 99999", "ZMPOP 1 k MAX COUNT 99999"},
	},
	{
		name: "stream", length: "XPENDING k unread",
		store: func(c capped, text func() string) {
			for range elements / 32 {
				c.Pipeline(slices.Repeat([][]string{{"XADD", "k", "*", "field", text()}}, 32)...)
			}
			c.Must("XGROUP", "CREATE", "k", "unread", 0)
			c.Must("XGROUP", "CREATE", "k", "read", 0)
			for range elements / 32 {
				c.Must("XREADGROUP", "GROUP", "read", "first", "COUNT", 32, "STREAMS", "k", ">")
			}
		},
		work: []string{"XINFO STREAM k FULL", "XAUTOCLAIM k read second 0 0 COUNT 99999 JUSTID", "XAUTOCLAIM k read third 3600000 0 COUNT 99999"},
		mayFail: []string{"XRANGE k - +", "XREAD STREAMS k 0", "XINFO STREAM k FULL COUNT 0", "XREADGROUP GROUP read second STREAMS k 0",
			"XAUTOCLAIM k read third 0 0 COUNT 99999", "XREADGROUP GROUP read fourth CLAIM 0 STREAMS k >", "XREADGROUP GROUP unread first STREAMS k >"},
	},
	{
		name: "array", length: "ARCOUNT k",
		store: func(c capped, text func() string) {
			c.fill("ARINSERT k", elements, func(int) []string { return []string{text()} })
		},
		work:    []string{"ARGETRANGE k 0 9"},
		mayFail: []string{"ARGETRANGE k 0 9999", "ARSCAN k 0 9999", "ARLASTITEMS k 9999"},
	},
	{
		name: "string", length: "STRLEN k", quick: true,
		store: func(c capped, _ func() string) {
			c.Must("SETRANGE", "k", valueBytes-3, "x")
			c.Must("SETRANGE", "k", 0, texts(64*kb)()) // The first block decides against compression.
			c.Must("SET", "letter", "x")
		},
		work:    []string{"BITCOUNT k", "GETRANGE k 0 99"},
		mayFail: []string{"GET k", "MGET k k", "BITOP NOT to k", "BITOP DIFF to k letter", "LCS k letter", "GETEX k EX 1000", "GETSET k x", "SET k x GET", "GETDEL k"},
	},
}

// ofAnyValue may fail too.
var ofAnyValue = []string{"DUMP k", "COPY k to", "EVAL return(#redis.call('DUMP','k')) 0"}

func isOutOfMemory(reply harness.Reply) bool {
	return reply.IsError() && strings.HasPrefix(reply.Text, "OOM ")
}

func TestACommandOnALargeValueWorksOrFailsCleanly(t *testing.T) {
	t.Parallel()
	for _, value := range largeValues {
		t.Run(value.name, func(t *testing.T) {
			if !value.quick {
				harness.Soak(t)
			}
			value.try(t, start(t, 2))
		})
		t.Run(value.name+" with an AOF", func(t *testing.T) {
			harness.Soak(t)
			value.try(t, start(t, 5, "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0"))
		})
	}
}

func (value largeValue) try(t *testing.T, c capped) {
	c.Must("SET", "to", "old")
	value.store(c, texts(elementBytes))
	c.leave(tightRoom)
	length := c.Must(strings.Fields(value.length)).String()
	for _, command := range value.work {
		c.Must(strings.Fields(command))
	}
	refused := 0
	for _, command := range slices.Concat(ofAnyValue, value.mayFail) {
		c.Must("DEL", "to")
		reply, err := c.Try(strings.Fields(command))
		require.NoError(t, err, "%s\n%s", command, c.Log())
		if !reply.IsError() {
			length = c.Must(strings.Fields(value.length)).String()
			continue
		}
		refused++
		require.True(t, isOutOfMemory(reply), "%s: %s", command, reply.Text)
		require.Equal(t, length, c.Must(strings.Fields(value.length)).String(), command)
		require.Zero(t, c.Int("EXISTS", "to"), command)
	}
	require.Positive(t, refused, "the value is too small for the test")
	c.Expect("+OK", "SET", "to", "new")
}

func TestALargeReplyFailsAloneWhereverItIsAskedFor(t *testing.T) {
	harness.Soak(t)
	port := harness.FreePort(t)
	c := start(t, 2, "--http-port", strconv.Itoa(port))
	text := texts(elementBytes)
	c.fill("HSET k", elements*7/8, func(i int) []string { return []string{strconv.Itoa(i), text()} })
	c.leave(tightRoom)

	replies := c.Pipeline([]string{"MULTI"}, []string{"INCR", "n"}, []string{"HGETALL", "k"}, []string{"INCR", "n"}, []string{"EXEC"}, []string{"HVALS", "k"}, []string{"PING"})
	require.Regexp(t, `^\*3 :1 -OOM [^:]* :2$`, replies[4].String())
	require.True(t, isOutOfMemory(replies[5]))
	require.Equal(t, "+PONG", replies[6].String())
	require.True(t, isOutOfMemory(c.Do("EVAL", "return #redis.call('HGETALL', 'k')", 0)))
	require.True(t, isOutOfMemory(c.Do("EVAL", "local t = {} for i = 1, 1e9 do t[i] = redis.call('HGET', 'k', 1) end", 0)))

	response, err := http.Post(fmt.Sprintf("http://127.0.0.1:%d/v1/commands", port), "application/json", strings.NewReader(`{"commands": [["HGETALL", "k"]]}`))
	require.NoError(t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	require.NoError(t, err)
	require.Contains(t, string(body), "too large for the memory that is left")
	c.Expect(`$"2"`, "GET", "n")
}

func TestAForwardedReplyThatIsTooLargeFailsAlone(t *testing.T) {
	harness.Soak(t)
	cluster := harness.NewCluster(t, 4, 2, "--cluster-proxy", "yes", "--cluster-node-timeout", "10000")
	near := cluster.Group("bar")[0]
	c, text := capped{near, near.Dial(t), t}, texts(elementBytes)
	c.fill("RPUSH foo", elements, func(int) []string { return []string{text()} })
	c.Must("SET", "bar", "near")
	c.leave(tightRoom)
	for _, command := range []string{"LRANGE foo 0 -1", "DUMP foo"} {
		replies := c.Pipeline(strings.Fields(command), []string{"LLEN", "foo"})
		require.True(t, isOutOfMemory(replies[0]), command)
		require.Equal(t, strconv.Itoa(elements), replies[1].Text)
	}
	c.expectClosedBy(t, []string{"LPOP", "foo", "99999"})
}

func TestDebugReloadNeedsNoRoomForASecondCopy(t *testing.T) {
	harness.Soak(t)
	c := start(t, 2, "--enable-debug-command", "yes")
	largeValues[0].store(c, texts(elementBytes))
	c.leave(tightRoom)
	for range 3 {
		c.Expect("+OK", "DEBUG", "RELOAD")
	}
	require.EqualValues(t, elements, c.Int("LLEN", "k"))
}

func TestMigrateNeedsNoRoomForItsValue(t *testing.T) {
	harness.Soak(t)
	c, target := start(t, 2), harness.Darter(t, 1)
	largeValues[0].store(c, texts(elementBytes))
	last := c.Must("LINDEX", "k", -1).String()
	c.leave(tightRoom)
	c.Expect("+OK", "MIGRATE", "127.0.0.1", target.Port, "k", 0, 60_000, "REPLACE")
	target.Dial(t).Expect(last, "LINDEX", "k", elements-1)
}

func TestAPayloadThatIsWrittenInPiecesHoldsItsValue(t *testing.T) {
	t.Parallel()
	c, target := start(t, 2), harness.Darter(t, 1)
	far := target.Dial(t)
	travel := func(read string) {
		want := c.Must(strings.Fields(read)).String()
		far.Must("RESTORE", "k", 0, c.Must("DUMP", "k").Text, "REPLACE")
		require.True(t, want == far.Must(strings.Fields(read)).String(), read)
		far.Must("DEL", "k")
		c.Expect("+OK", "MIGRATE", "127.0.0.1", target.Port, "k", 0, 60_000)
		require.True(t, want == far.Must(strings.Fields(read)).String(), read)
	}
	for _, value := range largeValues {
		if value.name != "string" && value.name != "list of numbers" {
			value.store(c, texts(160))
			travel(value.length)
		}
	}
	for _, text := range []string{texts(mb + 4)(), strings.Repeat(texts(100)(), 11_000)} {
		c.Must("SET", "k", text)
		travel("GET k")
	}
}

func TestALimitSelectsWhatAWholeSortWould(t *testing.T) {
	t.Parallel()
	c, random := start(t, 2), harness.Rand(t)
	const n = 5000
	c.fill("RPUSH list", n, func(int) []string { return []string{strconv.Itoa(random.IntN(n / 2))} })
	c.fill("SADD set", n, func(i int) []string { return []string{strconv.Itoa(i)} })
	c.fill("MSET", n, func(i int) []string { return []string{fmt.Sprint("w", i), strconv.Itoa(random.IntN(9))} })
	c.fill("GEOADD places", n, func(i int) []string {
		return []string{fmt.Sprint(float64(random.IntN(500)) / 500), "0", strconv.Itoa(i)}
	})
	for _, sort := range []string{"SORT list", "SORT list BY w* ALPHA DESC", "SORT set DESC", "SORT set BY w*", "SORT set ALPHA"} {
		whole := c.Must(strings.Fields(sort)).Strings()
		offset, count := random.IntN(500), 1+random.IntN(500)
		require.Equal(t, whole[offset:offset+count], c.Must(strings.Fields(sort), "LIMIT", offset, count).Strings(), sort)
	}
	for _, order := range []string{"ASC", "DESC"} {
		search, count := strings.Fields("GEOSEARCH places FROMLONLAT 0.5 0 BYRADIUS 500 km "+order), 1+random.IntN(500)
		require.Equal(t, c.Must(search).Strings()[:count], c.Must(search, "COUNT", count).Strings())
	}
}

func TestAPayloadThatExpandsPastTheMemoryLeftIsRefused(t *testing.T) {
	harness.Soak(t)
	source := harness.Darter(t, 1).Dial(t)
	source.Must("SETRANGE", "string", 2*valueBytes, "x")
	source.Must("EVAL", "for i = 1, 100 do redis.call('RPUSH', 'list', string.rep('x', 2^20)) end", 0)
	c := start(t, 2)
	c.Must("SET", "k", "old")
	c.leave(tightRoom)
	for _, key := range []string{"string", "list"} {
		reply := c.Do("RESTORE", "k", 0, source.Must("DUMP", key).Text, "REPLACE")
		require.True(t, isOutOfMemory(reply), "%s: %s", key, reply)
		c.Expect(`$"old"`, "GET", "k")
	}
}

func TestKeysThatGrowWithNoMaxmemoryStopShortOfTheCap(t *testing.T) {
	t.Parallel()
	element := strings.Repeat("e", 1000)
	growers := map[string]func(i int) []string{
		"RPUSH": func(int) []string { return []string{"RPUSH", "k", element} },
		"HSET":  func(i int) []string { return []string{"HSET", "k", strconv.Itoa(i), element} },
		"COPY":  func(i int) []string { return []string{"COPY", "seed", fmt.Sprint("k", i)} },
		"EVAL": func(int) []string {
			return []string{"EVAL", "for i = 1, 100 do redis.call('RPUSH', 'k', ARGV[1]) end", "0", element}
		},
	}
	for name, grow := range growers {
		t.Run(name, func(t *testing.T) {
			if name == "HSET" {
				harness.Soak(t)
			}
			c := start(t, 2)
			c.Must(repeated("RPUSH seed", 100, element))
			c.leave(tightRoom)
			var replies []harness.Reply
			for sent := 0; !slices.ContainsFunc(replies, harness.Reply.IsError); {
				commands := make([][]string, 500)
				for i := range commands {
					commands[i] = grow(sent)
					sent++
				}
				replies = c.Pipeline(commands...)
			}
			require.True(t, isOutOfMemory(replies[slices.IndexFunc(replies, harness.Reply.IsError)]))
			c.Expect(":100", "LLEN", "seed")
			c.Must("DEL", "k", numbered("k", 1000))
			harness.Eventually(t, "writes are admitted again", func() bool { return !c.Do(grow(0)).IsError() })
		})
	}
}

// underOneGigabyte starts a server as ulimit -d 1048576 would.
func underOneGigabyte(t *testing.T) capped {
	c := start(t, 2)
	c.limitTo(1024 * mb)
	return c
}

func TestAListOf300MegabytesIsDumpedUnderOneGigabyte(t *testing.T) {
	harness.Soak(t)
	c, text := underOneGigabyte(t), texts(1000)
	c.fill("RPUSH k", 300_000, func(int) []string { return []string{text()} })
	first := c.Must("DUMP", "k").Text
	// Whether these find a long enough run of pages depends on what has been allocated since.
	again, all := c.Do("DUMP", "k"), c.Do("LRANGE", "k", 0, -1)
	require.True(t, again.Text == first || isOutOfMemory(again))
	require.True(t, len(all.Elems) == 300_000 || isOutOfMemory(all))
	target := harness.Darter(t, 1).Dial(t)
	target.Must("RESTORE", "k", 0, first)
	target.Expect(c.Must("LINDEX", "k", -1).String(), "LINDEX", "k", 299_999)
}

func TestTheLeastOf30MillionNumbersIsFoundUnderOneGigabyte(t *testing.T) {
	harness.Soak(t)
	const n = 30_000_000
	c := underOneGigabyte(t)
	c.fill("RPUSH q", n, func(i int) []string { return []string{strconv.Itoa(n - i)} })
	c.Expect(`*1 $"1"`, "SORT", "q", "LIMIT", 0, 1)
	require.True(t, isOutOfMemory(c.Do("SORT", "q")))
	c.Expect(":30000001", "RPUSH", "q", 0)
}
