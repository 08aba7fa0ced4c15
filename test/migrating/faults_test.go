package migrating

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestBrokenLinksLoseAndRepeatNothing(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), startTarget(t)
	fill(t, 5000, source)
	from, to := harness.NewProxy(t, source.Addr), harness.NewProxy(t, target.Addr)
	writes := startWriters(t, source)
	from.CutAfter(150_000) // within the snapshot
	i := startImport(t, via(from), via(to)).following()
	require.Contains(t, i.String(), "the source's snapshot")

	copies := source.Dial(t).Info("stats")["sync_full"]
	for n := range harness.Rounds(2, 50) {
		for _, link := range []*harness.Proxy{from, to} {
			link.SetDown(true)
			writes.await()
			link.SetDown(false)
		}
		i.awaitTimes(n+1, "Resumed the stream")
	}
	i.cutOver()
	require.Equal(t, copies, source.Dial(t).Info("stats")["sync_full"])
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestAnotherImporterGoesOnWhereOneLeftOff(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), harness.NewCluster(t, 2, 2, "--cluster-replicas", "0")
	to := target.Nodes[0].Addr
	writes := startWriters(t, source)
	for range harness.Rounds(2, 30) {
		i := startImport(t, source.Addr, to).following()
		writes.await()
		i.kill()
	}
	replaced := startImport(t, source.Addr, to).following()
	startImport(t, source.Addr, to, "--cutover").switches()
	replaced.ends(1, "Resumed the stream", "another darter import has taken over")
	require.Equal(t, "1", source.Dial(t).Info("stats")["sync_full"])
	harness.CompareMoved(t, servers{source}, target.Nodes)
}

func TestASourceThatCannotContinueIsCopiedAfresh(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis72), startTarget(t)
	writes := startWriters(t, source)
	source.Dial(t).Must("SET", "lost", 1)
	i := startImport(t, source.Addr, target.Addr).following()
	writes.await()
	source.Kill()
	source.Restart()
	i.awaitTimes(1, "afresh, since the source cannot continue")
	writes.await()
	i.cutOver()
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestTheTargetLosesWritesInAFailoverAndThenMovesSlots(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), harness.NewCluster(t, 3, 1, "--cluster-replicas", "2")
	writes := startWriters(t, source)
	i := startImport(t, source.Addr, target.Nodes[0].Addr).following()

	// The source extends a key whose time is up before the new primary has heard of that.
	c := source.Dial(t)
	group := target.Group("brief")
	harness.AwaitReplica(t, group[0].Dial(t), group[1].Dial(t))
	c.Must("SET", "brief", "v", "PX", 1500)
	harness.Poll(func() bool { return group[0].Ask("EXISTS", "brief").Number() == 1 || c.Int("EXISTS", "brief") == 0 })
	group[0].Signal(syscall.SIGSTOP)
	c.Must("PERSIST", "brief")
	writes.await()
	group[0].Kill()
	i.awaitTimes(1, "Resumed the stream")
	writes.await()

	group[0].Restart()
	for range 3 {
		target.Add()
	}
	target.Settle(2)
	writes.await()
	i.cutOver()
	i.neverCopiedAfresh()
	harness.CompareMoved(t, servers{source}, primariesOf(t, target))
	harness.CompareCopies(t, target.Running()...)
}

func TestATargetThatGoesBackInTimeGetsTheWritesAgain(t *testing.T) {
	t.Parallel()
	source, primary := startSource(t, harness.Redis88), startTarget(t)
	replica := startTarget(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	writes := startWriters(t, source)
	i := startImport(t, source.Addr, primary.Addr+","+replica.Addr).following()
	harness.AwaitReplica(t, primary.Dial(t), replica.Dial(t))
	replica.Dial(t).Must("REPLICAOF", "NO", "ONE")
	writes.await()
	primary.Kill()
	i.awaitTimes(1, "Resumed the stream")
	i.cutOver()
	i.neverCopiedAfresh()
	harness.CompareMoved(t, servers{source}, servers{replica})
}

func TestNoKeyExpiresOnTheTargetUntilTheImportEnds(t *testing.T) {
	t.Parallel()
	source, primary := startSource(t, harness.Redis88), startTarget(t)
	target := startTarget(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	to := primary.Addr + "," + target.Addr
	i := startImport(t, source.Addr, to).following()
	harness.AwaitReplica(t, primary.Dial(t), target.Dial(t))

	c := source.Dial(t)
	deadline := time.Now().Add(2 * time.Second)
	c.Must("RPUSH", "extended", "a")
	c.Must("PEXPIREAT", "extended", deadline.UnixMilli())
	c.Must("SET", "left", "v", "PXAT", deadline.UnixMilli())
	harness.Poll(func() bool { return target.Ask("EXISTS", "left").Number() == 1 || time.Now().After(deadline) })
	i.kill()
	c.Must("RPUSH", "extended", "b")
	c.Must("PERSIST", "extended")
	// The hold comes with the marks, and so binds a replica that is promoted.
	primary.Kill()
	target.Dial(t).Must("REPLICAOF", "NO", "ONE")
	harness.Eventually(t, "the time is up", func() bool { return target.Ask("EXISTS", "extended", "left").Number() == 0 })

	i = startImport(t, source.Addr, to, "--cutover")
	i.switches()
	i.neverCopiedAfresh()
	harness.CompareMoved(t, servers{source}, servers{target})
	keys := target.Ask("DBSIZE").Number()
	target.Dial(t).Must("SET", "later", "v", "PX", 1)
	harness.Eventually(t, "keys expire again", func() bool { return target.Ask("DBSIZE").Number() == keys })
}

func TestWhatIsOverdueOnArrivalIsKeptForTheSourceToExtend(t *testing.T) {
	t.Parallel()
	for _, peer := range []harness.Peer{harness.Redis88, harness.Valkey91} {
		t.Run(peer.String(), func(t *testing.T) {
			t.Parallel()
			// The snapshot takes 0.7 s for each key, which outlasts the deadlines.
			source, target := startSource(t, peer, "--rdb-key-save-delay", "700000"), startTarget(t)
			c := source.Dial(t)
			deadline := time.Now().Add(2 * time.Second).UnixMilli()
			c.Must("SET", "kept", 1, "PXAT", deadline)
			c.Must("SET", "left", 1, "PXAT", deadline)
			c.Must("HSETEX", "some", "PXAT", deadline, "FIELDS", 2, "kept", 1, "left", 1)
			c.Must("HSETEX", "all", "PXAT", deadline, "FIELDS", 1, "kept", 1)
			i := startImport(t, source.Addr, target.Addr)
			harness.Eventually(t, "the source has forked", func() bool { return c.Info("stats")["total_forks"] == "1" })
			c.Must("INCR", "kept")
			c.Must("PERSIST", "kept")
			for _, key := range []string{"some", "all"} {
				c.Must("HINCRBY", key, "kept", 1)
				c.Must("HPERSIST", key, "FIELDS", 1, "kept")
			}
			i.following()
			harness.Eventually(t, "the source has removed the field", func() bool { return time.Now().UnixMilli() > deadline && c.Int("HLEN", "some") == 1 })
			i.cutOver()
			harness.CompareMoved(t, servers{source}, servers{target})
		})
	}
}

func TestWritesThatSpanGroupsArriveWhole(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), harness.NewCluster(t, 2, 2, "--cluster-replicas", "0")
	i := startImport(t, source.Addr, target.Nodes[0].Addr).following()
	c := source.Dial(t)
	c.Must("SET", "flushed", 1)
	c.Must("FLUSHALL")
	for n := range 8 {
		for line := range strings.Lines(`MSET a# 1 b# 2 c# 3 d# 4
			EXPIRE a# 1000
			RENAME a# e#
			MSETNX f# 1 g# 2
			MSETEX 2 s# 1 t# 2 EX 1000
			HSETEX u# EX 1000 FIELDS 1 a 1
			RENAME u# v#
			GEOADD w# 13.3 38.1 a
			GEORADIUS w# 13 38 200 km STORE x#
			ZRANGESTORE y# w# 0 -1
			MULTI
			RPUSH h# x y z
			LMOVE h# i# LEFT RIGHT
			INCR e#
			SADD j# x y
			SMOVE j# k# x
			EXEC
			SUNIONSTORE l# j# k#
			ZUNIONSTORE m# 2 j# k#
			BITOP XOR n# b# c#
			COPY h# o#
			SORT h# ALPHA STORE p#
			PFADD q# x y
			PFMERGE r# q#
			DEL c# d# missing`) {
			require.False(t, c.Pipeline(strings.Fields(strings.ReplaceAll(line, "#", fmt.Sprint(n))))[0].IsError(), line)
		}
	}
	i.cutOver()
	require.Contains(t, i.String(), "CROSSSLOT")
	harness.CompareMoved(t, servers{source}, target.Nodes)
}

func TestACutoverThatFindsADifferenceLeavesTheSourceWritable(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		tamper []any
		want   string
	}{
		"value":    {[]any{"SET", "key:1", "other"}, `"key:1" in database 0 has another value`},
		"deadline": {[]any{"EXPIRE", "key:1", 1000}, `"key:1" in database 0 has another deadline`},
		"missing":  {[]any{"DEL", "key:1"}, `"key:1" in database 0 is missing on the target`},
		"extra":    {[]any{"SET", "extra", 1}, "database 0 has 10 keys on the source, and 11 on the target"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			source, target := startSource(t, harness.Redis88), startTarget(t)
			fill(t, 10, source)
			i := startImport(t, source.Addr, target.Addr).following()
			target.Dial(t).Must(c.tamper...)
			require.NoError(t, i.cmd.Process.Signal(syscall.SIGUSR1))
			i.ends(1, "no cutover", c.want)
			// A pause that was not lifted would last for 21 s.
			began := time.Now()
			source.Dial(t).Must("SET", "after", 1)
			require.Less(t, time.Since(began), 10*time.Second)
		})
	}
}

func TestAnAbandonedImportLeavesOnlyItsKeys(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), startTarget(t)
	fill(t, 10, source)
	i := startImport(t, source.Addr, target.Addr).following().awaitTimes(1, "following: lag 0 bytes")
	require.NoError(t, i.cmd.Process.Signal(os.Interrupt))
	i.ends(1, "interrupted", "--abandon")
	startImport(t, source.Addr, target.Addr, "--abandon").ends(0)
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestAClusterOfOneGroupIsFollowedThroughItsPrimarysDeath(t *testing.T) {
	t.Parallel()
	source, first := startSource(t, harness.Redis88), startTarget(t, "--cluster-enabled", "yes", "--cluster-groups", "1", "--cluster-replicas", "2")
	join := func() *harness.Server { return startTarget(t, "--cluster-join", first.Addr) }
	others := servers{join(), join()}
	harness.Eventually(t, "the group is steady", func() bool {
		return !first.Ask("SENTINEL", "CKQUORUM", "mymaster").IsError() && len(first.Ask("SENTINEL", "SENTINELS", "mymaster").Elems) == 2 &&
			strings.Count(first.Ask("SENTINEL", "REPLICAS", "mymaster").String(), `"master-link-status" $"ok"`) == 2
	})
	c := source.Dial(t)
	c.Must("SELECT", 4)
	c.Must("SET", "elsewhere", 1)
	writes := startWriters(t, source)
	i := startImport(t, source.Addr, first.Addr).following().awaitTimes(2, "following: lag")
	first.Kill()
	writes.await()
	i.awaitTimes(1, "Resumed the stream").cutOver()
	harness.CompareMoved(t, servers{source}, others[:1])
}

func TestATargetThatFillsUpStopsTheImportAndEvictsNothing(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88), startTarget(t, "--maxmemory", "32mb", "--maxmemory-policy", "allkeys-lru")
	i := startImport(t, source.Addr, target.Addr).following()
	c := source.Dial(t)
	for n := 0; i.running() && n < 100; n++ {
		c.Must("SETRANGE", n, 4<<20, "x")
		c.Must("WAIT", 1, 1000)
	}
	i.ends(1, "do not fit in the maxmemory")
	require.Equal(t, "0", target.Dial(t).Info("stats")["evicted_keys"])
	startImport(t, source.Addr, target.Addr, "--abandon").ends(0)
	harness.Eventually(t, "it evicts again", func() bool { return !target.Ask("SET", "k", "v").IsError() })
}

func TestALargeKeyThatIsAlwaysWrittenMovesThroughASmallBuffer(t *testing.T) {
	t.Parallel()
	source, target := startSource(t, harness.Redis88, "--rdbcompression", "no"), startTarget(t)
	source.Dial(t).Must("RPUSH", "list:0", strings.Repeat("x", 2<<20))
	startWriters(t, source).await()
	i := startImport(t, source.Addr, target.Addr, "--buffer-mb", "1").following()
	source.Dial(t).Must("RPUSH", "list:0", strings.Repeat("larger than the buffer", 150_000))
	i.cutOver()
	harness.CompareMoved(t, servers{source}, servers{target})
}

func TestAMarkThatWasLoadedFromAFileHasNoPosition(t *testing.T) {
	t.Parallel()
	target := startTarget(t)
	claim := func(c *harness.Client, want string) {
		c.Expect(want, "IMPORT", "CLAIM", "run", "source", "0-16383")
	}
	c := target.Dial(t)
	claim(c, `*1 $""`)
	c.Must("IMPORT", "APPLY", "", "somewhere", "0")
	claim(c, `*1 $"somewhere"`)
	c.Must("SAVE")
	target.Kill()
	target.Restart()
	c = target.Dial(t)
	c.Expect(":1", "DBSIZE")
	claim(c, `*1 $""`)
}
