package migrating

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestTheReportNamesEachObstacleBeforeAnythingIsWritten(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88, "--databases", "32"), startTarget(t)
	c := source.Dial(t)
	c.Must("FUNCTION", "LOAD", library("kept"))
	c.Must("SCRIPT", "LOAD", "return 1")
	startImport(t, source.Addr, target.Addr, "--dry-run").ends(0, "Redis 8.8", "1 cached scripts", "1 function libraries", "Nothing stands in the way")

	c.Must("SETRANGE", "large", 100<<20, "x")
	c.Must("VADD", "vectors", "VALUES", 2, 1, 0, "a")
	c.Must("SELECT", 20)
	c.Must("SET", "far", 1)
	target.Dial(t).Must("SET", "own", 1)
	target.Dial(t).Must("CONFIG", "SET", "maxmemory", "64mb")
	startImport(t, source.Addr, target.Addr).ends(1, "its maxmemory is 64.0 MB", `type vectorset, such as "vectors"`,
		"Database 20 has 1 keys", "The target is not empty: it has 1 keys", "nothing was imported")
	require.Equal(t, []string{"own"}, target.Ask("KEYS", "*").Strings())
}

func TestWhatTheReportCouldNotKnowStopsTheImport(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), startTarget(t)
	target.Dial(t).Must("SET", "own", 1)
	i := startImport(t, source.Addr, target.Addr, "--replace").following()
	require.Zero(t, target.Ask("EXISTS", "own").Number())
	source.Dial(t).Must("VADD", "vectors", "VALUES", 2, 1, 0, "a")
	i.ends(1, "a command that darter does not have", "VADD")

	// The command is still in the source's backlog.
	source.Dial(t).Must("DEL", "vectors")
	source.Dial(t).Must("SET", "after", 1)
	startImport(t, source.Addr, target.Addr, "--cutover").ends(0, "afresh, since", "Clients can switch")
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestAValueThatIsTooLargeForTheTargetIsNamed(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88, "--rdbcompression", "no"), startTarget(t, "--proto-max-bulk-len", "1mb")
	i := startImport(t, source.Addr, target.Addr).following()
	source.Dial(t).Must("SET", "large", strings.Repeat("x", 8<<20))
	i.ends(1, `the key "large" needs a request of 8.0 MB`, "proto-max-bulk-len")
	target.Dial(t).Must("CONFIG", "SET", "proto-max-bulk-len", "16mb")
	i = startImport(t, source.Addr, target.Addr, "--cutover")
	i.switches()
	i.neverCopiedAfresh()
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestEndsThatCannotBeRightAreRefused(t *testing.T) {
	t.Parallel()
	source := startSource(t, harness.Redis88)
	target, replica := startTarget(t), startTarget(t, "--replicaof", "127.0.0.1", strconv.Itoa(source.Port))
	startImport(t, target.Addr, source.Addr, "--replace").ends(1, "it is not a darter server")
	startImport(t, target.Addr, target.Addr, "--replace").ends(1, "is the source itself")
	startImport(t, source.Addr, replica.Addr, "--replace").ends(1, "is the source itself")
	startImport(t, "http://"+source.Addr, target.Addr).ends(1, "a URL starts with redis://")
	startImport(t, "redis://"+source.Addr+"/3", target.Addr).ends(1, "names no database")
	source.Kill()
	startImport(t, source.Addr, target.Addr).ends(1, "cannot use the source")
}

func TestTheTargetAppliesNothingWithoutAClaim(t *testing.T) {
	t.Parallel()
	target := startTarget(t)
	first, second := target.Dial(t), target.Dial(t)
	incr := string(harness.Encode("INCR", "n"))
	refused := func(c *harness.Client, want string, args ...any) {
		t.Helper()
		reply := c.Do(append([]any{"IMPORT"}, args...)...)
		require.True(t, reply.IsError(), reply)
		require.Contains(t, reply.Text, want)
	}
	refused(first, "TRYAGAIN", "APPLY", incr, "one", "0")
	first.Expect(`*1 $""`, "IMPORT", "CLAIM", "run", "source", "0-16383")
	first.Expect("+OK", "IMPORT", "APPLY", incr, "one", "0")
	second.Expect(`*1 $"one"`, "IMPORT", "CLAIM", "run", "source", "0-16383")
	refused(first, "TRYAGAIN", "APPLY", incr, "two", "0")
	refused(second, "not claimed", "APPLY", incr, "two", "1")
	refused(second, "not a range", "APPLY", incr, "two", "x")
	refused(second, "no database 99", "PURGE", 99, "0", 0, 0)
	first.Expect(`$"1"`, "GET", "n")

	// A batch that fails midway leaves the keys at no position.
	for commands, want := range map[string]string{
		string(harness.Encode("LPUSH", "n", "x")): "WRONGTYPE", string(harness.Encode("SHUTDOWN")): "cannot be imported", "*1\r\n": "cut short",
	} {
		second.Expect("+OK", "IMPORT", "APPLY", "", "two", "0")
		refused(second, want, "APPLY", incr+commands, "three", "0")
		second.Expect(`*1 $""`, "IMPORT", "CLAIM", "run", "source", "0-16383")
	}
	first.Must("FLUSHDB")
	refused(second, "TRYAGAIN", "APPLY", incr, "four", "0")
	first.Must("SET", "brief", "v", "PX", 1)
	harness.Eventually(t, "keys expire again", func() bool { return first.Int("DBSIZE") == 0 })
}
