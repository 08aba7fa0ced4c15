package server

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestInfoGivesTheSectionsAskedForInOrder(t *testing.T) {
	c := harness.Darter(t, 1).Dial(t)
	titles := func(args ...any) string {
		text := c.Must(append([]any{"INFO"}, args...)...).Text
		require.Regexp(t, `^(# \w+\r\n([^:#\r\n]+:[^\r\n]*\r\n)*(\r\n)?)*$`, text)
		return strings.Join(regexp.MustCompile(`# \w+`).FindAllString(text, -1), " ")
	}
	require.Equal(t, "# Server # Clients # Memory # Persistence # Threads # Stats # Replication # CPU # Hotkeys # Modules # Errorstats # Cluster # Keyspace # Shards", titles())
	require.Equal(t, "# CPU # Commandstats", titles("commandSTATS", "cpu", "cpu", "nothing"))
	require.Contains(t, titles("all"), "# Commandstats # Errorstats # Latencystats")
}

func TestInfoAddsUpTheShards(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := harness.Darter(t, shards)
		c := s.Dial(t)
		c.Must("CONFIG", "RESETSTAT")
		for i := range 20 {
			c.Must("SET", i, "v")
		}
		c.Must("EXPIRE", 0, 1000)
		c.Must("MGET", 1, 2, 3, "missing")
		c.Do("INCR", 1)
		c.Do("INCR")
		info := c.Info("everything")
		for name, want := range map[string]string{
			"redis_version": "8.8.0", "shards": fmt.Sprint(shards), "process_id": fmt.Sprint(s.Pid()),
			"tcp_port": fmt.Sprint(s.Port), "role": "master", "loading": "0", "total_commands_processed": "24",
			"keyspace_hits": "3", "keyspace_misses": "1", "errorstat_ERR": "count=2", "total_error_replies": "2",
		} {
			require.Equal(t, want, info[name], name)
		}
		require.Regexp(t, `^keys=20,expires=1,avg_ttl=\d+$`, info["db0"])
		require.Regexp(t, `^calls=1,usec=\d+,usec_per_call=\d+\.\d\d,rejected_calls=1,failed_calls=1$`, info["cmdstat_incr"])
		require.Regexp(t, `^calls=1,`, info["cmdstat_mget"])
		require.Regexp(t, `^p50=[\d.]+,p99=[\d.]+,p99.9=[\d.]+$`, info["latency_percentiles_usec_set"])

		c.Must("CONFIG", "RESETSTAT")
		info = c.Info("everything")
		require.Equal(t, "0", info["keyspace_hits"])
		require.NotContains(t, info, "cmdstat_set")
		require.NotContains(t, info, "errorstat_ERR")
	})
}

func TestUsedMemoryFollowsTheDataAndThePeakStays(t *testing.T) {
	const size = 8 << 20
	c := harness.Darter(t, 2).Dial(t)
	figure := func(name string) int {
		n, err := strconv.Atoi(c.Info("memory")[name])
		require.NoError(t, err)
		return n
	}
	empty := figure("used_memory")
	c.Must("SETRANGE", "k", size, "x")
	require.Greater(t, figure("used_memory"), empty+size)
	c.Must("DEL", "k")
	require.Less(t, figure("used_memory"), empty+size/2)
	require.Greater(t, figure("used_memory_peak"), empty+size)
}
