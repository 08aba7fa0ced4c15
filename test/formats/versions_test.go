package formats

import (
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/test/harness"
)

var update = flag.Bool("update", false, "write the files in testdata anew")

func saved(t *testing.T, s *harness.Server) []byte {
	t.Helper()
	require.Equal(t, "OK", s.Ask("SAVE").Text)
	file, err := os.ReadFile(filepath.Join(s.Dir, "dump.rdb"))
	require.NoError(t, err)
	return file
}

func headerOf(t *testing.T, s *harness.Server) string {
	t.Helper()
	return string(saved(t, s)[:rdb.HeaderBytes])
}

func TestEachVersionIsWrittenAndItsFixtureLoads(t *testing.T) {
	t.Parallel()
	const (
		fields      = "HSET k f 1 g 2; HPEXPIREAT k " + future + " FIELDS 1 f"
		fieldsReads = "HMGET k f g; HPEXPIRETIME k FIELDS 2 f g"
	)
	s := darter(t, "", "--enable-debug-command", "local")
	c := s.Dial(t)
	for _, fixture := range []struct{ name, dialect, header, writes, reads string }{
		{"version10-members", "redis", "REDIS0010", sampleNamed("members that expire").writes, sampleNamed("members that expire").reads},
		{"version12", "redis", "REDIS0012", fields, fieldsReads},
		{"version80", "valkey", "VALKEY080", fields, fieldsReads},
		{"version13", "redis", "REDIS0013", "XADD k 99999999999999-1 a b; XCFGSET k IDMP-MAXSIZE 7; XADD k IDMP p one * a b", "XRANGE k - +"},
		{"version14", "valkey", "REDIS0014", fields + "; ARSET a 5 x 1 2.5; " + sampleNamed("XNACK").writes, fieldsReads + "; ARSCAN a 0 9; XPENDING n:a g"},
	} {
		run(c, "FLUSHALL; CONFIG SET rdb-dialect "+fixture.dialect+"; "+fixture.writes)
		file, path := saved(t, s), filepath.Join("testdata", fixture.name+".rdb")
		require.Equal(t, fixture.header, string(file[:rdb.HeaderBytes]))
		if *update {
			require.NoError(t, os.WriteFile(path, file, 0o600))
		}
		want := run(c, fixture.reads)
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		require.NoError(t, os.WriteFile(filepath.Join(s.Dir, "dump.rdb"), file, 0o600))
		c.Must("DEBUG", "RELOAD", "NOSAVE")
		require.Equal(t, want, run(c, fixture.reads), fixture.name)
	}
	require.Equal(t, 1, strings.Count(s.Log(), "without their deadlines"))
	require.Equal(t, 1, strings.Count(s.Log(), "Valkey cannot hold"))
}

func TestVersion10ReturnsHoweverTheLastNewerValueGoes(t *testing.T) {
	t.Parallel()
	s := darter(t, "", "--enable-debug-command", "local")
	c := s.Dial(t)
	for _, value := range []struct{ writes, undo string }{
		{"HSET k f 1 g 2; HEXPIRE k 999 FIELDS 1 f", "HPERSIST k FIELDS 1 f"},
		{"XADD k 1-1 a b; XGROUP CREATE k g 0; XREADGROUP GROUP g c STREAMS k >; XNACK k g FAIL IDS 1 1-1", "XACK k g 1-1"},
		{"ARSET k 0 x", "ARDEL k 0"},
	} {
		for _, removal := range []string{
			value.undo, "DEL k", "SET k 1", "PEXPIRE k 1", "FLUSHDB", "SET other 1; RENAME other k", "DEBUG RELOAD; UNLINK k",
			"RENAME k a; COPY a b; DEL a b", "MOVE k 1; SWAPDB 1 2; SELECT 2; DEL k; SELECT 0",
		} {
			run(c, "FLUSHALL; "+value.writes)
			require.NotEqual(t, "REDIS0010", headerOf(t, s), value.writes)
			run(c, removal)
			harness.Eventually(t, "the key has expired", func() bool { return c.Must("PTTL", "k").Text[0] == '-' })
			require.Equal(t, "REDIS0010", headerOf(t, s), "%s; %s", value.writes, removal)
		}
	}
}

func TestOtherServersLoadMembersWithoutTheirDeadlines(t *testing.T) {
	t.Parallel()
	s := darter(t, "")
	run(s.Dial(t), sampleNamed("members that expire").writes)
	saved(t, s)
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		const reads = "SMISMEMBER m:s a b; ZRANGE m:z 0 -1 WITHSCORES"
		require.Equal(t, run(s.Dial(t), reads), run(starterOf(peer)(t, copyOf(t, s, "dump.rdb")).Dial(t), reads))
		restored := starterOf(peer)(t, "").Dial(t)
		dumpAll(s.Dial(t), restored)
		require.Equal(t, run(s.Dial(t), reads), run(restored, reads))
	})
}
