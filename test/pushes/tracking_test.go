package pushes

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// cache keeps what it reads until it is told not to, as a client library does.
type cache struct {
	client *harness.Client
	values map[string]string
}

// reply applies the invalidations that come before the next reply, and returns that.
func (c *cache) reply() harness.Reply {
	for {
		reply := c.client.Receive()
		if reply.Kind != '>' {
			return reply
		}
		if reply.Elems[1].Null {
			clear(c.values)
		}
		for _, key := range reply.Elems[1].Strings() {
			delete(c.values, key)
		}
	}
}

func (c *cache) fill(keys []string, before []any) {
	var request []byte
	if before != nil {
		request = harness.Encode(before...)
	}
	c.client.Write(string(append(request, harness.Encode("MGET", keys)...)))
	if before != nil {
		c.reply()
	}
	for i, value := range c.reply().Strings() {
		c.values[keys[i]] = value
	}
}

// Writers race with a client that reads every key that it has not cached. Whenever
// the writers have stopped, all that the client still holds must be current.
func TestNoRaceLeavesAStaleValue(t *testing.T) {
	keys := make([]string, 24)
	for i := range keys {
		keys[i] = fmt.Sprint("key:", i)
	}
	write := func(client, round int) [][]string {
		key := func(i int) string { return keys[(client*7+round*5+i)%len(keys)] }
		value := strconv.Itoa(round*10 + client)
		return [][][]string{
			{{"INCR", key(0)}},
			{{"MSET", key(0), value, key(1), value}, {"INCR", key(2)}},
			{{"MULTI"}, {"INCR", key(0)}, {"GETDEL", key(3)}, {"EXEC"}},
		}[round%3]
	}
	for name, mode := range map[string]struct {
		options, flags []string
		beforeRead     []any
	}{
		"default":     {},
		"borrowed":    {beforeRead: []any{"PUBLISH", "keeps", "the batch whole"}},
		"small table": {flags: []string{"--tracking-table-max-keys", "16"}},
		"broadcast":   {options: []string{"BCAST", "PREFIX", "key:"}},
		"opt in":      {options: []string{"OPTIN"}, beforeRead: []any{"CLIENT", "CACHING", "yes"}},
	} {
		t.Run(name, func(t *testing.T) {
			harness.EachShardCount(t, func(t *testing.T, shards int) {
				server := harness.Darter(t, shards, mode.flags...)
				c, auditor, audited := cache{server.Dial(t), map[string]string{}}, server.Dial(t), 0
				c.client.Must("HELLO", 3)
				c.client.Must("CLIENT", "TRACKING", "on", mode.options)
				for audited < 400 {
					stop := repeat(t, server, 3, write)
					for range 8 {
						var missing []string
						for _, key := range keys {
							if _, cached := c.values[key]; !cached {
								missing = append(missing, key)
							}
						}
						c.fill(append(missing, keys[0]), mode.beforeRead)
					}
					stop()
					c.client.Send("PING")
					c.reply()
					for key, value := range c.values {
						require.Equal(t, auditor.Do("GET", key).Text, value, "the cached value of %s", key)
						audited++
					}
				}
			})
		})
	}
}

func TestInvalidationsFollowARedirectUntilItBreaks(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		reader, listener, writer := server.Dial(t), server.Dial(t), server.Dial(t)
		id := listener.Int("CLIENT", "ID")
		reader.Must("HELLO", 3)
		reader.Must("CLIENT", "TRACKING", "on", "REDIRECT", id)
		require.Equal(t, id, reader.Int("CLIENT", "GETREDIR"))
		reader.Must("MGET", "early", "late", "last")

		writer.Must("SET", "early", 1)
		listener.Expect(`*3 $"subscribe" $"__redis__:invalidate" :1`, "SUBSCRIBE", "__redis__:invalidate")
		writer.Must("SET", "late", 1)
		require.Equal(t, `*3 $"message" $"__redis__:invalidate" *1 $"late"`, listener.Receive().String())

		writer.Expect(":1", "CLIENT", "KILL", "ID", id)
		writer.Must("SET", "last", 1)
		require.Equal(t, fmt.Sprintf(`>2 $"tracking-redir-broken" :%d`, id), reader.Receive().String())
		require.Contains(t, reader.Do("CLIENT", "INFO").Text, " flags=tR ")
	})
}

func TestKeysPastTheTablesLimitAreInvalidated(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		reader, admin := server.Dial(t), server.Dial(t)
		reader.Must("HELLO", 3)
		reader.Must("CLIENT", "TRACKING", "on")
		for i := range 300 {
			reader.Must("GET", i)
		}
		admin.Must("CONFIG", "SET", "tracking-table-max-keys", 10)
		dropped := map[string]bool{}
		for range 290 {
			dropped[reader.Receive().Elems[1].Strings()[0]] = true
		}
		require.Len(t, dropped, 290)
		require.Equal(t, "10", admin.Info("stats")["tracking_total_keys"])
	})
}

func TestClientsThatHaveGoneDoNotPileUpOnAKey(t *testing.T) {
	server := harness.Darter(t, 2)
	stays, goes := server.Dial(t), server.Dial(t)
	stays.Must("CLIENT", "TRACKING", "on")
	for range 200 {
		goes.Pipeline([]string{"CLIENT", "TRACKING", "on"}, []string{"GET", "k"}, []string{"RESET"})
	}
	items, err := strconv.Atoi(stays.Info("stats")["tracking_total_items"])
	require.NoError(t, err)
	require.Less(t, items, 20)
}

func TestOversizedPrefixesAreRefused(t *testing.T) {
	client := harness.Darter(t, 1).Dial(t)
	require.Contains(t, client.Do("CLIENT", "TRACKING", "on", "BCAST", "PREFIX", strings.Repeat("p", 2<<20)).Text, "at most")
	client.Expect(":-1", "CLIENT", "GETREDIR")
}
