package web

import (
	"bytes"
	"fmt"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// metrics returns the value of each series, by its name and labels.
func (s *server) metrics() map[string]float64 {
	r, series := s.send("GET /metrics", ""), map[string]float64{}
	require.Equal(s.t, http.StatusOK, r.status, r.body)
	for line := range strings.Lines(r.body) {
		if at := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[at:]), 64)
			require.NoError(s.t, err)
			series[line[:at]] = value
		}
	}
	return series
}

func (s *server) awaitHealth(field string, want any) {
	s.t.Helper()
	harness.Eventually(s.t, fmt.Sprint(field, " is ", want), func() bool { return s.object("/health")[field] == want })
}

// spawn runs a program until the test ends, and waits until it listens on s.host.
func (s *server) spawn(program string, args ...string) (log func() string) {
	file, err := os.Create(filepath.Join(s.t.TempDir(), "log"))
	require.NoError(s.t, err)
	defer file.Close()
	cmd := exec.CommandContext(s.t.Context(), program, args...)
	cmd.Stderr = file
	require.NoError(s.t, cmd.Start())
	s.t.Cleanup(func() { _ = cmd.Wait() }) // it has been killed
	harness.Eventually(s.t, program+" listens", func() bool {
		conn, err := net.Dial("tcp", s.host)
		return err == nil && conn.Close() == nil
	})
	return func() string {
		text, err := os.ReadFile(file.Name())
		require.NoError(s.t, err)
		return string(text)
	}
}

func TestHealthFollowsTheServer(t *testing.T) {
	s := start(t, 2, "--maxmemory", "100mb", "--appendonly", "yes")
	client := s.Dial(t)
	client.Must("SETRANGE", "k", 0, strings.Repeat("x", 10<<20))
	client.Must("SAVE")
	s.awaitHealth("aof_size_mb", 10.0)
	s.awaitHealth("rdb_last_save", float64(client.Int("LASTSAVE")))
	health := s.object("/health")
	require.ElementsMatch(t, strings.Fields(`status role memory_used_mb memory_total_mb memory_percent ops_per_sec
		connected_slaves replication_lag_ms aof_size_mb rdb_last_save`), slices.Collect(maps.Keys(health)))
	require.Equal(t, []any{"ok", "master", 100.0}, []any{health["status"], health["role"], health["memory_total_mb"]})
	require.Greater(t, health["memory_used_mb"], 10.0)
	require.Equal(t, health["memory_used_mb"], health["memory_percent"])
	s.expect(200, "ready", "GET /ready", "")
}

func TestAFailedSaveShows(t *testing.T) {
	s := start(t, 1)
	require.NoError(t, os.MkdirAll(filepath.Join(s.Dir, "dump.rdb", "in the way"), 0o700))
	s.Dial(t).Must("BGSAVE")
	s.awaitHealth("status", "degraded")
	require.EqualValues(t, 1, s.metrics()["darter_snapshot_failed"])
	s.expect(503, "unavailable", "POST /darter.v1.Store/CreateSnapshot", "{}", asJSON)
}

func TestALoadingServerIsAliveButNotReady(t *testing.T) {
	const takesAWhile = `local function now() local t = redis.call('TIME') return t[1] * 1e6 + t[2] end
		local start = now() repeat until now() - start > 500`
	dir, port := t.TempDir(), strconv.Itoa(harness.FreePort(t))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "appendonly.aof"), bytes.Repeat(harness.Encode("EVAL", takesAWhile, 0), 50_000), 0o600))
	s := &server{t: t, host: "127.0.0.1:" + port}
	s.spawn(harness.Binary(t), "--dir", dir, "--port", strconv.Itoa(harness.FreePort(t)), "--http-port", port, "--appendonly", "yes")
	s.expect(503, "LOADING", "GET /ready", "")
	s.expect(503, "LOADING", "GET /v1/keys/k", "")
	require.Equal(t, "loading", s.object("/health")["status"])
	require.Contains(t, s.metrics(), "darter_loading")
}

func TestHealthAndMetricsAnswerWhileAScriptIsBusy(t *testing.T) {
	t.Parallel()
	s := start(t, 2, "--busy-reply-threshold", "10")
	client := s.Dial(t)
	client.Must("SET", "k", "v")
	require.EqualValues(t, 1, s.metrics()[`darter_keys{db="0"}`])
	s.Dial(t).Send("EVAL", "while true do end", 0)
	s.awaitHealth("status", "busy")
	s.expect(503, "BUSY", "GET /ready", "")
	stale := s.metrics()
	require.EqualValues(t, 1, stale[`darter_keys{db="0"}`])
	require.GreaterOrEqual(t, stale["darter_sample_age_seconds"], 1.0)
	client.Must("SCRIPT", "KILL")
	s.awaitHealth("status", "ok")
}

func TestMetricsCountWhatWasDone(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		client := s.Dial(t)
		client.Must("CONFIG", "RESETSTAT")
		for i := range 200 {
			client.Must("SET", i, "v")
		}
		client.Must("MGET", 1, 2, "none")
		client.Do("INCR", 1)
		client.Must("KEYS", "*")
		client.Must("SET", "brief", "v", "PX", 1)
		harness.Eventually(t, "the key expires", func() bool { return s.metrics()["darter_expired_keys_total"] == 1 })

		m := s.metrics()
		for series, want := range map[string]float64{
			`commands_total{command="set"}`: 201, `commands_failed_total{command="incr"}`: 1, `writes_total`: 202,
			`keyspace_hits_total`: 2, `keyspace_misses_total`: 1, `keys{db="0"}`: 200,
			`command_duration_seconds_count{command="keys"}`:                   1,
			`command_duration_seconds_bucket{command="keys",le="2.56e-07"}`:    0,
			`command_duration_seconds_bucket{command="keys",le="4.294967296"}`: 1,
		} {
			require.Contains(t, m, "darter_"+series)
			require.Equal(t, want, m["darter_"+series], series)
		}
		var keys, commands float64
		for i := range shards {
			label := fmt.Sprintf(`{shard="%d"}`, i)
			require.Positive(t, m["darter_shard_memory_bytes"+label])
			keys, commands = keys+m["darter_shard_keys"+label], commands+m["darter_shard_commands_total"+label]
		}
		require.Equal(t, []float64{200, 205}, []float64{keys, commands})
	})
}

func TestEvictionsAreCountedByPolicy(t *testing.T) {
	s := start(t, 2, "--maxmemory", "20mb", "--maxmemory-policy", "allkeys-lru")
	client := s.Dial(t)
	for i := range 300 {
		client.Must("SET", i, strings.Repeat("x", 100_000))
	}
	client.Must("CONFIG", "SET", "maxmemory", 0, "maxmemory-policy", "allkeys-random")
	m := s.metrics()
	require.Positive(t, m[`darter_evicted_keys_total{policy="allkeys-lru"}`])
	require.Equal(t, 300-m[`darter_keys{db="0"}`], m[`darter_evicted_keys_total{policy="allkeys-lru"}`])
	require.Contains(t, m, `darter_evicted_keys_total{policy="allkeys-random"}`)
}

func TestPromtoolAcceptsTheMetricsAndTheRules(t *testing.T) {
	promtool, s := harness.Need(t, "promtool"), start(t, 2)
	s.Dial(t).Must("KEYS", "*")
	metrics := s.send("GET /metrics", "").body
	for _, args := range []string{"check metrics", "check rules alerts.yml", "test rules alerts_test.yml"} {
		cmd := exec.Command(promtool, strings.Fields(args)...)
		cmd.Dir, cmd.Stdin = "../../deploy", strings.NewReader(metrics)
		out, err := cmd.CombinedOutput()
		require.NoError(t, err, "%s: %s", args, out)
	}
	rules, err := os.ReadFile("../../deploy/alerts.yml")
	require.NoError(t, err)
	for _, name := range regexp.MustCompile(`darter_\w+`).FindAllString(string(rules), -1) {
		if !strings.HasPrefix(name, "darter_replica_") && !strings.HasPrefix(name, "darter_cluster_") { // these need a replica or a cluster
			require.Contains(t, metrics, "# TYPE "+name+" ")
		}
	}
}

func TestTheRedisExporterScrapesWithNoError(t *testing.T) {
	program, darter := harness.Need(t, "prometheus-redis-exporter"), harness.Darter(t, 2)
	darter.Dial(t).Must("HSET", "h", "a", 1, "b", 2)
	exporter := &server{t: t, host: "127.0.0.1:" + strconv.Itoa(harness.FreePort(t))}
	log := exporter.spawn(program, "-redis.addr", darter.Addr, "-web.listen-address", exporter.host, "-check-keys", "h*", "-export-client-list")
	m := exporter.metrics()
	for series, want := range map[string]float64{
		`redis_up`: 1, `redis_exporter_last_scrape_error{err=""}`: 0, `redis_db_keys{db="db0"}`: 1,
		`redis_commands_total{cmd="hset"}`: 1, `redis_key_size{db="db0",key="h"}`: 2,
	} {
		require.Contains(t, m, series)
		require.Equal(t, want, m[series], series)
	}
	require.NotContains(t, log(), "level=error")
	require.Equal(t, "0", darter.Dial(t).Info()["total_error_replies"])
}
