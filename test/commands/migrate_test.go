package commands

import (
	"net"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func migrateTo(port int, key string, db int) []string {
	return []string{"MIGRATE", "127.0.0.1", strconv.Itoa(port), key, strconv.Itoa(db), "30000"}
}

func TestMigrateMovesKeysToRedis(t *testing.T) {
	t.Parallel()
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		redis := harness.Redis(t, "--requirepass", "secret")
		source, target := harness.Darter(t, shards).Dial(t), redis.Dial(t)
		target.Must("AUTH", "secret")
		target.Must("SELECT", 3)
		one, many := migrateTo(redis.Port, "list", 3), migrateTo(redis.Port, "", 3)
		source.Expect("+NOKEY", one)
		source.Must("RPUSH", "list", "a", "b")
		source.Must("EXPIRE", "list", 1000)
		require.Contains(t, source.Do(one, "AUTH", "wrong").Text, "ERR Target instance replied with error: WRONGPASS")
		source.Expect("+OK", one, "COPY", "AUTH2", "default", "secret")
		target.Expect(`*2 $"a" $"b"`, "LRANGE", "list", 0, -1)
		require.InDelta(t, 1000, target.Int("TTL", "list"), 2*harness.Patience.Seconds())

		keys := []string{"list", "missing"}
		for i := range 300 {
			keys = append(keys, "k"+strconv.Itoa(i))
		}
		source.Must("EVAL", "for i = 3, #KEYS do redis.call('SET', KEYS[i], i) end", len(keys), keys)
		source.Expect("-ERR Target instance replied with error: BUSYKEY Target key name already exists.", many, "AUTH", "secret", "KEYS", keys)
		source.Expect(`*1 $"list"`, "KEYS", "*")
		source.Expect("+OK", one, "REPLACE", "AUTH", "secret")
		source.Expect(":0", "DBSIZE")
		target.Expect(":301", "DBSIZE")
		target.Expect(":-1", "TTL", "k299")
	})
}

func TestAFailedMigrationKeepsTheKey(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer silent.Close()
	source, target := harness.Darter(t, 2).Dial(t), harness.Darter(t, 1)
	source.Must("SET", "k", "v")

	source.Expect("-IOERR error or timeout reading to target instance", "MIGRATE", "127.0.0.1", silent.Addr().(*net.TCPAddr).Port, "k", 0, 20)
	source.Expect("-ERR Target instance replied with error: ERR DB index is out of range", migrateTo(target.Port, "k", 99))
	source.Expect("-ERR syntax error", migrateTo(target.Port, "k", 0), "AUTH")
	source.Expect("-ERR This Redis command is not allowed from script", "EVAL", "return redis.pcall(unpack(ARGV))", 0, migrateTo(target.Port, "k", 0))
	source.Expect(`$"v"`, "GET", "k")
	target.Dial(t).Expect(":0", "DBSIZE")
}
