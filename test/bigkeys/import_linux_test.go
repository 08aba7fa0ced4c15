package bigkeys

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster/importer/paged"
	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/test/harness"
)

func startSource(t *testing.T) *harness.Server {
	return harness.Redis88.Start(t, "--repl-diskless-sync-delay", "0", "--shutdown-timeout", "0")
}

func TestValuesOverTheTargetsLimitAreImportedAndComparedInPages(t *testing.T) {
	t.Parallel()
	source := startSource(t)
	fillEach(t, source.Dial(t), "", sharedShapes)
	for _, mode := range []string{"--max-pause=20s", "--scan"} {
		target := harness.Darter(t, 2, "--save", "", "--proto-max-bulk-len", "1mb")
		require.Contains(t, darter(t, "import", source.Addr, "--to", target.Addr, "--cutover", mode), "can switch")
		if mode != "--scan" {
			require.NotContains(t, source.Dial(t).Info("commandstats"), "cmdstat_dump")
		}
		harness.CompareMoved(t, []*harness.Server{source}, []*harness.Server{target})
		if mode == "--scan" {
			requireEachDifferenceIsFound(t, source, target)
		}
	}
}

// requireEachDifferenceIsFound changes one end's values near their ends, and keeps their lengths.
func requireEachDifferenceIsFound(t *testing.T, source, target *harness.Server) {
	var conns []*remote.Conn
	for _, s := range []*harness.Server{source, target} {
		conn, err := new(remote.Service).Dial(t.Context(), s.Addr)
		require.NoError(t, err)
		conns = append(conns, conn)
	}
	c := target.Dial(t)
	c.Must("CONFIG", "SET", "proto-max-bulk-len", "512mb")
	member := func(args ...any) string { return c.Must(args...).Strings()[0] }
	for key, changes := range map[string][][]any{
		"list":       {{"LSET", "list", -1, "x"}},
		"string":     {{"SETRANGE", "string", fewItems*itemBytes - 2, "xx"}},
		"set":        {{"SPOP", "set"}, {"SADD", "set", "x"}},
		"zset":       {{"ZINCRBY", "zset", 0.001, member("ZRANGE", "zset", -2, -2)}},
		"hash":       {{"HSET", "hash", 1000, "x"}},
		"timed-hash": {{"HPEXPIREAT", "timed-hash", farOff - 1, "FIELDS", 1, member("HRANDFIELD", "timed-hash", 1)}},
		"stream":     {{"XCLAIM", "stream", "group", "idle", 0, "5-1"}},
		"array":      {{"ARSET", "array", 3 * (fewItems - 1), "x"}},
	} {
		kind := c.Must("TYPE", key).String()[1:]
		equal, err := paged.Equal(conns[0], conns[1], key, kind)
		require.NoError(t, err)
		require.True(t, equal, key)
		for _, change := range changes {
			c.Must(change...)
		}
		equal, err = paged.Equal(conns[0], conns[1], key, kind)
		require.NoError(t, err)
		require.False(t, equal, key)
	}
}

func TestAListOver512MBIsImportedWithTheDefaultLimits(t *testing.T) {
	harness.Soak(t)
	const items = 600_000
	source, target := startSource(t), harness.Darter(t, 2, "--save", "")
	list.fill(t, source.Dial(t), "queue", items)
	importer := command(t, "import", source.Addr, "--to", target.Addr, "--cutover")
	output, err := importer.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "The contents are equal.")
	require.EqualValues(t, items, target.Dial(t).Int("LLEN", "queue"))
	requireLean(t, target)
	kilobytes := importer.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	t.Logf("the importer has held at most %d MB", kilobytes>>10)
	// The collector lets the heap reach twice the 128 MB buffer for the stream, whatever the size of the value.
	require.Less(t, kilobytes>>10, int64(400))
}
