package snapshots

import (
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/snapshot"
	"github.com/darterdb/darter/test/harness"
)

const library = "#!lua name=lib\nredis.register_function('answer', function() return 42 end)"

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

// fill makes a key of every type and form, with large ones of about a size.
func fill(t *testing.T, c *harness.Client, large int) {
	odd := []string{"", "0", "-1", "007", "127", "128", "-4096", "32768", "-8388609", "2147483648", "-9223372036854775808", noise(63), noise(126)}
	if large > 1000 {
		odd = append(odd, noise(4096), noise(16377), noise(16378), noise(16379), noise(40_000), strings.Repeat("ab", 40_000),
			strings.Repeat("c", 40_000)+noise(140_000))
	}
	for _, text := range odd {
		c.Must("SET", "string "+text[:min(len(text), 300)]+strings.Repeat("+", len(text)%7), text)
		c.Must("RPUSH", "odd list", text)
		c.Must("SADD", "odd set", text)
		c.Must("HSET", "odd hash", text, text)
		c.Must("ZADD", "odd zset", len(text), text)
		c.Must("XADD", "odd stream", "1-*", "f", text)
	}
	for name, n := range map[string]int{"small": 5, "large": large} {
		times(t, c, n, "RPUSH list:"+name, "element%i %i")
		times(t, c, n, "SADD set:"+name, "member%i")
		times(t, c, n, "SADD integers:"+name, "%i")
		times(t, c, n, "HSET hash:"+name, "field%i %i")
		times(t, c, n, "ZADD zset:"+name, "%i.1 member%i")
		stream := "stream:" + name
		times(t, c, n, "", "XADD "+stream+" 1%i-%i name value%i number %i")
		c.Must("XADD", stream, "18446744073709551615-18446744073709551615", "other", "names")
		c.Must("XGROUP", "CREATE", stream, "readers", 0)
		c.Must("XGROUP", "CREATE", stream, "idle", "12-2")
		c.Must("XGROUP", "CREATECONSUMER", stream, "idle", "nobody")
		c.Must("XREADGROUP", "GROUP", "readers", "first", "COUNT", n/2, "STREAMS", stream, ">")
		c.Must("XREADGROUP", "GROUP", "readers", "second", "COUNT", 2, "STREAMS", stream, ">")
		c.Must("XDEL", stream, "10-0", "13-3")
	}
	c.Must("ZADD", "scores", "inf", "a", "-inf", "b", "5e-300", "c", "1.7976931348623157e308", "d")
	c.Must("XADD", "emptied", "MAXLEN", 0, "5-5", "f", "v")
	c.Must("PEXPIREAT", "hash:large", 1<<50)
	c.Must("FUNCTION", "LOAD", library)
	c.Must("SELECT", 15)
	c.Must("SET", "", strings.Repeat("compressible ", 9), "PXAT", 1<<45)
	c.Must("SELECT", 0)
}

func TestRedisLoadsOurSnapshots(t *testing.T) {
	checker := harness.Need(t, "redis-check-rdb")
	for shards, options := range map[int]snapshot.WriteOptions{1: {}, 5: usual} {
		darter, redis := start(t, shards), harness.Redis(t)
		fill(t, darter.Client, 2000)
		redis.Kill()
		path := filepath.Join(redis.Dir, "dump.rdb")
		require.NoError(t, os.WriteFile(path, darter.save(t, options), 0o600))
		report, err := exec.Command(checker, path).CombinedOutput()
		require.NoError(t, err, "%s", report)
		redis.Restart()
		requireContents(t, contents(darter.Client), redis.Dial(t))
	}
}

func TestWeLoadRedisSnapshots(t *testing.T) {
	server := harness.Redis(t)
	redis := server.Dial(t)
	fill(t, redis, 2000)
	redis.Must("SAVE")
	file, err := os.ReadFile(filepath.Join(server.Dir, "dump.rdb"))
	require.NoError(t, err)
	want := contents(redis)
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		darter := start(t, shards).load(t, file)
		requireContents(t, want, darter)
		darter.Expect(":42", "FCALL", "answer", 0)
		for _, key := range []string{"integers:small", "integers:large", "hash:small", "hash:large", "zset:small", "zset:large"} {
			darter.Expect(redis.Must("OBJECT", "ENCODING", key).String(), "OBJECT", "ENCODING", key)
		}
	})
}

func TestPayloadsTravelBothWays(t *testing.T) {
	darter, redis := start(t, 2).Client, harness.Redis(t).Dial(t)
	fill(t, redis, 2000)
	want := contents(redis)
	for _, way := range [][2]*harness.Client{{redis, darter}, {darter, redis}} {
		from, to := way[0], way[1]
		to.Must("FLUSHALL")
		for _, db := range []int{15, 0} {
			from.Must("SELECT", db)
			to.Must("SELECT", db)
			for _, key := range from.Must("KEYS", "*").Strings() {
				to.Must("RESTORE", key, max(from.Int("PEXPIRETIME", key), 0), from.Must("DUMP", key).Text, "ABSTTL")
			}
		}
		to.Must("FUNCTION", "RESTORE", from.Must("FUNCTION", "DUMP").Text, "FLUSH")
		requireContents(t, want, to)
	}
}
