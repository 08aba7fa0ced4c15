package formats

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// starter starts a server in a folder, or in a fresh one.
type starter func(t *testing.T, dir string, flags ...string) *harness.Server

func startAt(t *testing.T, path, dir string, flags ...string) *harness.Server {
	t.Helper()
	s := harness.Start(t, harness.Launch{Path: path, Dir: dir, Flags: append([]string{"--bind", "127.0.0.1", "--save", ""}, flags...)})
	c := s.Dial(t)
	harness.Eventually(t, "the files have loaded", func() bool { return c.Info("persistence")["loading"] == "0" })
	return s
}

func darterWith(dialect string) starter {
	return func(t *testing.T, dir string, flags ...string) *harness.Server {
		t.Helper()
		return startAt(t, harness.Binary(t), dir, append([]string{"--shards", "2", "--rdb-dialect", dialect}, flags...)...)
	}
}

func starterOf(peer harness.Peer) starter {
	return func(t *testing.T, dir string, flags ...string) *harness.Server {
		t.Helper()
		return startAt(t, peer.Program(t, peer.Package), dir, append([]string{"--repl-diskless-sync-delay", "0"}, flags...)...)
	}
}

func follow(t *testing.T, primary, replica *harness.Server) {
	t.Helper()
	c := replica.Dial(t)
	c.Must("REPLICAOF", "127.0.0.1", primary.Port)
	harness.AwaitReplica(t, primary.Dial(t), c)
}

// copyOf returns a folder with a copy of one file or folder of a server's.
func copyOf(t *testing.T, s *harness.Server, name string) string {
	t.Helper()
	dir := t.TempDir()
	if data, err := os.ReadFile(filepath.Join(s.Dir, name)); err == nil {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
	} else {
		require.NoError(t, os.CopyFS(filepath.Join(dir, name), os.DirFS(filepath.Join(s.Dir, name))))
	}
	return dir
}

func rewrite(t *testing.T, c *harness.Client) {
	t.Helper()
	c.Must("BGREWRITEAOF")
	harness.Eventually(t, "the rewrite has ended", func() bool {
		info := c.Info("persistence")
		return info["aof_rewrite_in_progress"] == "0" && info["aof_rewrite_scheduled"] == "0"
	})
}

// travel writes samples to one kind of server, and has them reach another kind in every way.
func travel(t *testing.T, written []sample, from, to starter) {
	source := from(t, "", "--appendonly", "yes", "--appendfsync", "always")
	c, target := source.Dial(t), to(t, "")
	follow(t, source, target)
	writeSamples(c, written)
	harness.AwaitReplica(t, c, target.Dial(t))
	t.Log("by the stream")
	require.Equal(t, "1", c.Info("stats")["sync_full"])
	requireSamples(t, written, source, target)

	t.Log("by a full resync")
	target.Dial(t).Must("FLUSHALL")
	follow(t, source, target)
	require.Equal(t, "2", c.Info("stats")["sync_full"])
	requireSamples(t, written, source, target)

	t.Log("by DUMP, and on from there by the AOF")
	restored := to(t, "", "--appendonly", "yes", "--appendfsync", "no")
	dumpAll(c, restored.Dial(t))
	requireSamples(t, written, source, restored)
	restored.Stop()
	restored.Restart()
	harness.Eventually(t, "it has loaded", func() bool { return restored.Ask("DBSIZE").Kind != '-' })
	requireSamples(t, written, source, restored)

	t.Log("by file")
	harness.Eventually(t, "it has saved", func() bool { return c.Do("SAVE").Text == "OK" })
	requireSamples(t, written, source, to(t, copyOf(t, source, "dump.rdb")))

	for _, preamble := range []string{"", "yes", "no"} {
		t.Logf("by the AOF, with the preamble %q", preamble)
		if preamble != "" {
			c.Must("CONFIG", "SET", "aof-use-rdb-preamble", preamble)
			rewrite(t, c)
		}
		requireSamples(t, written, source, to(t, copyOf(t, source, "appendonlydir"), "--appendonly", "yes"))
	}
}

func dumpAll(from, to *harness.Client) {
	to.Must("FUNCTION", "RESTORE", from.Must("FUNCTION", "DUMP").Text)
	for db := 15; db >= 0; db-- {
		from.Must("SELECT", db)
		to.Must("SELECT", db)
		for _, key := range from.Must("KEYS", "*").Strings() {
			deadline := from.Must("PEXPIRETIME", key).Text
			if deadline == "-1" {
				deadline = "0"
			}
			to.Must("RESTORE", key, deadline, from.Must("DUMP", key).Text, "ABSTTL")
		}
	}
}

func dialectOf(peer harness.Peer) string {
	if peer == harness.Valkey91 {
		return "valkey"
	}
	return "redis"
}

func TestAllThatAPeerHasComesIn(t *testing.T) {
	t.Parallel()
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		travel(t, samplesOf(peer), starterOf(peer), darterWith("redis"))
	})
}

func TestAllThatAPeerHasGoesBack(t *testing.T) {
	t.Parallel()
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		travel(t, samplesOf(peer), darterWith(dialectOf(peer)), starterOf(peer))
	})
}

func TestDarterLosesNothingInValkeysDialect(t *testing.T) {
	t.Parallel()
	travel(t, samples, darterWith("valkey"), darterWith("valkey"))
}
