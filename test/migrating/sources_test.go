package migrating

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/test/harness"
)

func library(name string) string {
	return fmt.Sprintf("#!lua name=%s\nredis.register_function('%[1]s', function() return 1 end)", name)
}

func TestAServerMovesUnderEveryKindOfWrite(t *testing.T) {
	t.Parallel()
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		source, target := startSource(t, peer, "--requirepass", "p@ss/1"), startTarget(t, "--requirepass", "other")
		c := source.Dial(t)
		c.Must("AUTH", "p@ss/1")
		c.Must("FUNCTION", "LOAD", library("early"))
		c.Must("SELECT", 3)
		c.Must("SET", "early", 1)
		load := harness.StartLoad(t, harness.Seed(t), source)
		load.Await(100)

		i := startImport(t, "redis://:p%40ss%2F1@"+source.Addr, "redis://default:other@"+target.Addr).following()
		c.Must("FUNCTION", "LOAD", library("late"))
		c.Must("FUNCTION", "DELETE", "early")
		c.Must("INCR", "early")
		c.Must("COPY", "early", "copied", "DB", 5)
		c.Must("SWAPDB", 0, 3)
		c.Must("SELECT", 5)
		c.Must("FLUSHDB")
		c.Must("SET", "late", 1)
		load.Await(int64(harness.Rounds(200, 20000)))
		i.cutOver()
		i.neverCopiedAfresh()
		require.NotContains(t, i.String(), "p@ss")
		require.NotContains(t, i.String(), "p%40ss")
		harness.CompareMoved(t, servers{source}, servers{target})
	})
}

// Under TEST_SOAK this is the measurement: go test -v prints both figures.
func TestAClusterUnderWritesMovesIntoTwoGroups(t *testing.T) {
	t.Parallel()
	target := harness.NewCluster(t, 2, 2, "--cluster-replicas", "0")
	sources := startSourceCluster(t, harness.Redis88, 3)
	keys := harness.Rounds(3000, 2_000_000)
	fill(t, keys, sources...)
	writes := startWriters(t, sources...)
	writes.await()

	before := writes.taken.Load()
	i := startImport(t, sources[1].Addr, target.Nodes[0].Addr, "--cutover", "--hold", "1h")
	i.switches()
	figures := regexp.MustCompile(`(?s)Copied (\d+) keys in \S+ s: (\d+) keys a second.*paused for (\d+) ms`).FindStringSubmatch(i.String())
	require.NotNil(t, figures)
	copied, _ := strconv.Atoi(figures[1])
	require.Greater(t, copied, keys)
	t.Logf("%d keys at %s a second, under %d writes, and %s ms of paused writes", copied, figures[2], writes.taken.Load()-before, figures[3])
	harness.CompareMoved(t, sources, target.Nodes)
}

func TestAClusterFailsOverFlushesAndReshardsDuringAnImport(t *testing.T) {
	t.Parallel()
	sources, target := startSourceCluster(t, harness.Valkey91, 2), startTarget(t)
	idOf := func(s *harness.Server) string { return s.Ask("CLUSTER", "MYID").Text }
	replica := startSource(t, harness.Valkey91, clusterFlags...)
	for _, s := range sources {
		replica.Dial(t).Must("CLUSTER", "MEET", "127.0.0.1", s.Port)
	}
	harness.Eventually(t, "the replica knows its primary", func() bool { return !replica.Ask("CLUSTER", "REPLICATE", idOf(sources[0])).IsError() })
	fill(t, 500, sources...)
	writes := startWriters(t, sources[0], sources[1], replica)
	i := startImport(t, sources[0].Addr, target.Addr).following()

	sources[1].Dial(t).Must("FLUSHALL")
	writes.await()
	for _, s := range sources {
		harness.Eventually(t, "each primary knows the replica", func() bool { return len(s.Ask("CLUSTER", "REPLICAS", idOf(sources[0])).Elems) == 1 })
	}
	harness.Eventually(t, "the replica is up", func() bool { return replica.Dial(t).Info("replication")["master_link_status"] == "up" })
	replica.Dial(t).Must("CLUSTER", "FAILOVER")
	harness.Eventually(t, "the replica is promoted", func() bool { return sources[0].Dial(t).Info("replication")["master_link_status"] == "up" })
	sources[0] = replica
	replica.Dial(t).Must("SET", "{b}after", 1)
	harness.Eventually(t, "the import follows the new primary", func() bool { return target.Ask("EXISTS", "{b}after").Number() == 1 })

	const moving = 3300 // the slot of {b}
	sources[1].Dial(t).Must("CLUSTER", "SETSLOT", moving, "IMPORTING", idOf(replica))
	replica.Dial(t).Must("CLUSTER", "SETSLOT", moving, "MIGRATING", idOf(sources[1]))
	i.ends(1, "the source is resharding")
	i.neverCopiedAfresh()

	migrate := []any{"MIGRATE", "127.0.0.1", sources[1].Port, "", 0, 5000, "KEYS"}
	for _, key := range replica.Ask("CLUSTER", "GETKEYSINSLOT", moving, 100).Strings() {
		migrate = append(migrate, key)
	}
	replica.Dial(t).Must(migrate...)
	for _, s := range (servers{sources[1], replica}) {
		s.Dial(t).Must("CLUSTER", "SETSLOT", moving, "NODE", idOf(sources[1]))
	}
	startImport(t, replica.Addr, target.Addr).ends(1, "an unfinished import of 127.0.0.1:")
	startImport(t, replica.Addr, target.Addr, "--replace", "--cutover").switches()
	harness.CompareMoved(t, sources, servers{target})
}

func TestAPrimaryBehindSentinelIsFollowedThroughItsDeath(t *testing.T) {
	t.Parallel()
	first, target := startSource(t, harness.Redis88), startTarget(t)
	second := startSource(t, harness.Redis88, "--replicaof", "127.0.0.1", strconv.Itoa(first.Port))
	harness.Eventually(t, "the replica is up", func() bool { return second.Dial(t).Info("replication")["master_link_status"] == "up" })
	file := filepath.Join(t.TempDir(), "sentinel.conf")
	settings := fmt.Sprintf("bind 127.0.0.1\nrequirepass watch\nsentinel monitor main 127.0.0.1 %d 1\nsentinel down-after-milliseconds main 1500\n", first.Port)
	require.NoError(t, os.WriteFile(file, []byte(settings), 0o600))
	sentinel := harness.Start(t, harness.Launch{Path: harness.Redis88.Program(t, "redis-sentinel"), File: file})
	watcher := sentinel.Dial(t)
	watcher.Must("AUTH", "watch")
	harness.Eventually(t, "Sentinel knows the replica", func() bool {
		return strings.Contains(watcher.Must("SENTINEL", "REPLICAS", "main").String(), `"master-link-status" $"ok"`)
	})
	startImport(t, "redis://:watch@"+sentinel.Addr, target.Addr).ends(1, "is a Sentinel; use redis+sentinel://")
	startImport(t, "redis+sentinel://"+sentinel.Addr+"/other", target.Addr, "--sentinel-password", "watch").ends(1, `knows no master called "other"`)

	writes := startWriters(t, first, second)
	i := startImport(t, "redis+sentinel://"+sentinel.Addr+"/main", target.Addr, "--sentinel-password", "watch").following()
	writes.await()
	first.Kill()
	writes.await()
	i.cutOver()
	harness.CompareMoved(t, servers{second}, servers{target})
}

func TestBothEndsMayWantTLSAndAUser(t *testing.T) {
	t.Parallel()
	authority := harness.Authority(t)
	own, sourcePort, targetPort := authority.Issue(t, "server"), strconv.Itoa(harness.FreePort(t)), strconv.Itoa(harness.FreePort(t))
	source := startSource(t, harness.Redis88, append(authority.ServerFlags(own), "--tls-port", sourcePort)...)
	target := startTarget(t, append(authority.ServerFlags(own), "--tls-port", targetPort)...)
	// These are the permissions that the docs list.
	source.Dial(t).Must("ACL", "SETUSER", "mover", "on", ">secret", "~*", "+psync", "+replconf", "+info", "+select", "+scan", "+type", "+dump",
		"+pexpiretime", "+function|list", "+module|list", "+cluster|info", "+cluster|slots", "+cluster|nodes", "+client|pause", "+client|unpause")
	fill(t, 100, source)
	to := "rediss://127.0.0.1:" + targetPort
	flags := []string{"--cutover", "--cacert", authority.CertFile, "--cert", own.CertFile, "--key", own.KeyFile,
		"--to-cacert", authority.CertFile, "--to-cert", own.CertFile, "--to-key", own.KeyFile}
	startImport(t, "rediss://mover:secret@127.0.0.1:"+sourcePort, to).ends(1, "certificate")
	startImport(t, "rediss://mover:wrong@127.0.0.1:"+sourcePort, to, flags...).ends(1, "WRONGPASS")
	startImport(t, "rediss://mover:secret@127.0.0.1:"+sourcePort, to, flags...).switches()
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestAClusterMayAnnounceAddressesThatItsCertificateLacks(t *testing.T) {
	t.Parallel()
	authority := harness.Authority(t)
	own, port := authority.IssueForName(t), strconv.Itoa(harness.FreePort(t))
	flags := append(authority.ServerFlags(own), "--tls-port", port, "--tls-auth-clients", "no", "--cluster-announce-ip", "127.0.0.1")
	source, target := startSource(t, harness.Redis88, append(flags, clusterFlags...)...), startTarget(t)
	source.Dial(t).Must("CLUSTER", "ADDSLOTSRANGE", 0, slot.Count-1)
	harness.Eventually(t, "the source's cluster is up", func() bool { return source.ClusterInfo()["cluster_state"] == "ok" })
	fill(t, 100, source)
	startImport(t, "rediss://127.0.0.1:"+port, target.Addr, "--cacert", authority.CertFile).ends(1, "cannot validate certificate for 127.0.0.1")
	startImport(t, "rediss://localhost:"+port, target.Addr, "--cacert", authority.CertFile, "--cutover").switches()
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestASourceThatForbidsPSYNCIsScanned(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"renamed": {"--rename-command", "PSYNC", ""},
		"denied":  {"--user", "default", "on", "nopass", "~*", "&*", "+@all", "-@admin"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, target := startSource(t, harness.Redis88, flags...), startTarget(t)
			fill(t, 1500, source)
			c := source.Dial(t)
			c.Must("SELECT", 2)
			c.Must("HSET", "hash", "field", "value")
			c.Must("EXPIRE", "hash", 1000)
			startImport(t, source.Addr, target.Addr, "--cutover").
				ends(0, "does not allow PSYNC", "It misses each change to a key that has been read", "The contents were equal")
			harness.CompareMoved(t, servers{source}, servers{target})
		})
	}
}

func TestLargeValuesAreReadAFewAtATime(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88, "--rdbcompression", "no"), startTarget(t)
	c := source.Dial(t)
	c.Must("CONFIG", "SET", "client-output-buffer-limit", "normal 12mb 0 0")
	for n := range 24 {
		c.Must("SETRANGE", n, 1<<20, "x")
	}
	i := startImport(t, source.Addr, target.Addr, "--scan", "--cutover")
	i.ends(0, "The contents were equal")
	require.NotContains(t, i.String(), "broke off")
}

func TestKeysMigrateIntoAClusterByRedisOwnTools(t *testing.T) {
	t.Parallel()
	target, source := harness.NewCluster(t, 2, 2, "--cluster-replicas", "0"), startSource(t, harness.Redis88)
	fill(t, 100, source)
	out, err := exec.CommandContext(t.Context(), harness.Redis88.Program(t, "redis-cli"),
		"--cluster", "import", target.Nodes[0].Addr, "--cluster-from", source.Addr, "--cluster-copy").CombinedOutput()
	require.NoError(t, err, "%s", out)
	harness.CompareMoved(t, servers{source}, target.Nodes)

	// A node of a cluster sends RESTORE-ASKING.
	node := startSourceCluster(t, harness.Redis88, 1)[0].Dial(t)
	node.Must("SET", "asked", "v", "EX", 1000)
	node.Expect("+OK", "MIGRATE", "127.0.0.1", target.Group("asked")[0].Port, "asked", 0, 5000)
	require.Equal(t, "v", target.Do("GET", "asked").Text)
	require.Positive(t, target.Do("TTL", "asked").Number())
}
