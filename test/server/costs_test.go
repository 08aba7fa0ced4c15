package server

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func hotKeys(c *harness.Client) harness.Reply { return c.Must("HOTKEYS", "GET").Elems[0] }

func TestHotKeysStandOutAmongMoreKeysThanAreFollowed(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		c := harness.Darter(t, shards).Dial(t)
		c.Must("HOTKEYS", "START", "METRICS", 1, "NET", "COUNT", 2)
		var commands [][]string
		for i := range 10_000 {
			commands = append(commands, []string{"GET", fmt.Sprint("cold", i)})
			if i%50 == 0 && i >= 5_000 {
				commands = append(commands, []string{"SET", "hot", strings.Repeat("x", 100)}, []string{"MGET", "warm", fmt.Sprint("other", i)})
			}
		}
		c.Pipeline(commands...)
		top := hotKeys(c).Field("by-net-bytes").Strings()
		require.Equal(t, []string{"hot", "13500", "warm"}, top[:3])
	})
}

func TestHotKeysSampleStopByThemselvesAndShowOnlyReadableKeys(t *testing.T) {
	t.Parallel()
	s := harness.Darter(t, 2)
	c := s.Dial(t)
	commands := [][]string{{"HOTKEYS", "START", "METRICS", "1", "NET", "SAMPLE", "4"}}
	for range 1000 {
		commands = append(commands, []string{"GET", "open"}, []string{"GET", "shut"})
	}
	c.Pipeline(commands...)
	report := hotKeys(c)
	require.EqualValues(t, 56_000, report.Field("net-bytes-all-commands-all-slots").Number())
	require.InDelta(t, 14_000, report.Field("total-net-bytes").Number(), 4_000)

	c.Must("ACL", "SETUSER", "limited", "on", "nopass", "+@all", "~open")
	limited := s.Dial(t)
	limited.Must("AUTH", "limited", "any")
	top := hotKeys(limited).Field("by-net-bytes").Strings()
	require.Len(t, top, 2)
	require.Equal(t, "open", top[0])

	c.Must("HOTKEYS", "STOP")
	c.Must("HOTKEYS", "START", "METRICS", 1, "CPU", "DURATION", 1)
	harness.Eventually(t, "tracking ends", func() bool { return hotKeys(c).Field("tracking-active").Number() == 0 })
	c.Must("GET", "late")
	require.Empty(t, hotKeys(c).Field("by-cpu-time-us").Elems)
}

func TestALargeReplyIsLoggedOnceHoweverItsCommandRuns(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := harness.Darter(t, shards, "--commandlog-reply-larger-than", "1000")
		c, value := s.Dial(t), strings.Repeat("x", 1000)
		var small [][]string
		mget := []string{"MGET"}
		for i := range 30 {
			key := strconv.Itoa(i)
			c.Must("SET", key, value[:100])
			small = append(small, []string{"GET", key})
			mget = append(mget, key)
		}
		c.Must("SET", "large", value)
		expectLogged := func(name string, bytes int) {
			t.Helper()
			entries := c.Must("COMMANDLOG", "GET", -1, "large-reply").Elems
			require.Len(t, entries, 1)
			require.Equal(t, name, entries[0].Elems[3].Elems[0].Text)
			require.EqualValues(t, bytes, entries[0].Elems[2].Number())
			c.Must("COMMANDLOG", "RESET", "large-reply")
		}
		get := []string{"GET", "large"}

		c.Must(get)
		expectLogged("GET", 1009)
		c.Pipeline(append(append(small[:30:30], get), small...)...)
		expectLogged("GET", 1009)
		c.Pipeline([]string{"MULTI"}, small[0], get, small[1], []string{"EXEC"})
		expectLogged("GET", 1009)
		c.Must(mget)
		expectLogged("MGET", 5+30*108)
		c.Must("EVAL", "return redis.call('get', 'large')", 0)
		expectLogged("EVAL", 1009)

		waiter := s.Dial(t)
		waiter.Send("BLPOP", "list", 0)
		harness.Eventually(t, "it blocks", func() bool { return c.Info("clients")["blocked_clients"] == "1" })
		c.Must("COMMANDLOG", "RESET", "large-reply")
		c.Must("RPUSH", "list", value)
		waiter.Receive()
		expectLogged("BLPOP", 4+10+1009)
	})
}
