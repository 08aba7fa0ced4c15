package caching

import (
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestHotKeysAreListedBusiestFirst(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		c, other := server.Dial(t), server.Dial(t)
		c.Expect("*0", "CACHE.HOTKEYS")
		other.Must("SELECT", 3)
		longKey := strings.Repeat("long", 100)
		for round := range 40 {
			cold := "cold" + strconv.Itoa(round)
			c.Pipeline(slices.Repeat([][]string{{"PING"}, {"MGET", "read", "read"}, {"NONSENSE"}, {"COPY", "read", "written"}}, 4)...)
			other.Pipeline([]string{"MULTI"}, []string{"GET", longKey}, []string{"DEL", longKey, cold}, []string{"EXEC"})
		}
		require.Regexp(t, `^\*3 \*4 \$"read" :[1-9]\d* :0 :0 \*4 \$"written" :0 :[1-9]\d* :0 \*4 \$"(long){64}" :[1-9]\d* :[1-9]\d* :3$`,
			c.Do("CACHE.HOTKEYS").String())
		require.Len(t, c.Do("CACHE.HOTKEYS", 2).Elems, 2)
	})
}

func cli(t *testing.T, server *harness.Server, flag string) string {
	out, err := exec.Command(harness.Need(t, "redis-cli"), "-p", strconv.Itoa(server.Port), flag).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}

func TestRedisCliFindsTheBiggestKeys(t *testing.T) {
	server := harness.Darter(t, 5)
	c := server.Dial(t)
	for i := range 100 {
		c.Pipeline([]string{"SET", "s" + strconv.Itoa(i), "v"}, []string{"RPUSH", "list", "item"}, []string{"SADD", "set", strconv.Itoa(i)},
			[]string{"HSET", "hash", strconv.Itoa(i), "v"}, []string{"ZADD", "zset", "1", strconv.Itoa(i)}, []string{"XADD", "stream", "*", "f", "v"})
	}
	c.Must("SET", "string", strings.Repeat("v", 5000))
	big, memory := cli(t, server, "--bigkeys"), cli(t, server, "--memkeys")
	require.Contains(t, big, "Sampled 106 keys")
	require.Contains(t, big, "has 5000 bytes")
	for _, kind := range []string{"list", "set", "hash", "zset", "stream"} {
		require.Regexp(t, `Biggest +`+kind+` found '?"`+kind+`"'? has 100 `, big)
		require.Regexp(t, `Biggest +`+kind+` found '?"`+kind+`"'? has \d{3,} bytes`, memory)
	}
	require.Regexp(t, `Biggest string found '?"string"'? has [56]\d{3} bytes`, memory)
}

func TestRedisCliFindsTheHottestKey(t *testing.T) {
	server := harness.Darter(t, 5, "--maxmemory-policy", "allkeys-lfu")
	c := server.Dial(t)
	c.Must("MSET", "a", 1, "hot", 1, "b", 1)
	c.Pipeline(slices.Repeat([][]string{{"GET", "hot"}}, 1000)...)
	require.Regexp(t, `Sampled 3 keys in the keyspace!\nhot key found with counter: \d+\s+keyname: "?hot`, cli(t, server, "--hotkeys"))
}

func TestHotKeysAreOnlyThoseThatTheUserMayRead(t *testing.T) {
	c := harness.Darter(t, 2).Dial(t)
	c.Must("ACL", "SETUSER", "app", "on", ">secret", "+@all", "~app:*")
	c.Pipeline(slices.Repeat([][]string{{"MGET", "private", "private", "app:1"}}, 100)...)
	c.Must("AUTH", "app", "secret")
	require.Regexp(t, `^\*1 \*4 \$"app:1" `, c.Do("CACHE.HOTKEYS", 1).String())
}
