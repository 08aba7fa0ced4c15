package replication

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const farOff = 4102444800000

// timedTypes has, for each type whose elements expire, the commands for it.
var timedTypes = []struct{ prefix, add, keyword string }{{"H", "HSET", "FIELDS"}, {"S", "SADD", "MEMBERS"}, {"Z", "ZADD", "MEMBERS"}}

var timedSizes = []int{4, 700}

// fillTimed makes a small and a large key of some types. Element 0 is permanent, and each other one has a deadline of its own.
func fillTimed(t *testing.T, c *harness.Client, types int) {
	var commands [][]string
	for _, kind := range timedTypes[:types] {
		for _, size := range timedSizes {
			key := fmt.Sprint(kind.prefix, size)
			for i := range size {
				name := strconv.Itoa(i)
				commands = append(commands, []string{kind.add, key, name, name})
				if i > 0 {
					commands = append(commands, []string{kind.prefix + "PEXPIREAT", key, strconv.Itoa(farOff + i), kind.keyword, "1", name})
				}
			}
		}
	}
	for _, reply := range c.Pipeline(commands...) {
		require.False(t, reply.IsError(), reply)
	}
}

func expectTimed(c *harness.Client, types int) {
	for _, kind := range timedTypes[:types] {
		for _, size := range timedSizes {
			ask, want := []any{kind.prefix + "PEXPIRETIME", fmt.Sprint(kind.prefix, size), kind.keyword, size, 0}, fmt.Sprint("*", size, " :-1")
			for i := 1; i < size; i++ {
				ask = append(ask, i)
				want += fmt.Sprint(" :", farOff+i)
			}
			c.Expect(want, ask...)
		}
	}
}

// copyTimedByDump uses a key's payload for the same name on another server.
func copyTimedByDump(from, to *harness.Client) {
	to.Must("FLUSHALL")
	for _, key := range from.Must("KEYS", "*").Strings() {
		to.Must("RESTORE", key, 0, from.Must("DUMP", key).Text)
	}
}

// copyTimedByFile restarts a server with another's snapshot.
func copyTimedByFile(t *testing.T, from, to *harness.Server) *harness.Client {
	from.Dial(t).Must("SAVE")
	snapshot, err := os.ReadFile(filepath.Join(from.Dir, "dump.rdb"))
	require.NoError(t, err)
	to.Kill()
	require.NoError(t, os.WriteFile(filepath.Join(to.Dir, "dump.rdb"), snapshot, 0o600))
	to.Restart()
	c := to.Dial(t)
	harness.Eventually(t, "the file is loaded", func() bool { return c.Info("persistence")["loading"] == "0" })
	return c
}

func TestFieldDeadlinesTravelToAndFromEachPeer(t *testing.T) {
	t.Parallel()
	for dialect, peer := range map[string]harness.Peer{"redis": harness.Redis88, "valkey": harness.Valkey91} {
		for _, direction := range []string{"from", "to"} {
			t.Run(direction+"-"+dialect, func(t *testing.T) {
				t.Parallel()
				source, target := peer.Start(t, "--repl-diskless-sync-delay", "0"), harness.Darter(t, 2, "--rdb-dialect", dialect)
				defer source.Stop()
				if direction == "to" {
					source, target = target, source
				}
				from := source.Dial(t)
				fillTimed(t, from, 1)
				expectTimed(copyTimedByFile(t, source, target), 1)
				to := target.Dial(t)
				copyTimedByDump(from, to)
				expectTimed(to, 1)

				to.Must("FLUSHALL")
				to.Must("REPLICAOF", "127.0.0.1", source.Port)
				harness.AwaitReplica(t, from, to)
				expectTimed(to, 1)
				from.Must("HSETEX", "h", "PXAT", farOff, "FIELDS", 5, "a", 1, "b", 2, "c", 3, "d", 4, "e", 5)
				from.Must("HINCRBYFLOAT", "h", "a", 0.5)
				from.Must("HINCRBY", "h", "a2", 1)
				from.Must("HSETEX", "h", "FXX", "KEEPTTL", "FIELDS", 2, "b", 6, "a2", 7)
				from.Must("HGETEX", "h", "PERSIST", "FIELDS", 1, "c")
				from.Must("HGETDEL", "h", "FIELDS", 1, "d")
				from.Must("HPEXPIRE", "h", 1, "LT", "FIELDS", 1, "e")
				harness.Eventually(t, "the field has expired", func() bool { return from.Int("HLEN", "h") == 4 })
				harness.AwaitReplica(t, from, to)
				to.Expect(`*6 $"1.5" $"7" $"6" $"3" $nil $nil`, "HMGET", "h", "a", "a2", "b", "c", "d", "e")
				to.Expect(fmt.Sprintf("*4 :%d :-1 :%[1]d :-1", farOff), "HPEXPIRETIME", "h", "FIELDS", 4, "a", "a2", "b", "c")
				to.Must("REPLICAOF", "NO", "ONE")
				to.Expect(":4", "HLEN", "h")
			})
		}
	}
}

func TestPeersLoadSetsWhoseMembersExpireAsPlainSets(t *testing.T) {
	t.Parallel()
	harness.EachPeer(t, func(t *testing.T, peer harness.Peer) {
		source, target := harness.Darter(t, 2), peer.Start(t)
		defer target.Stop()
		from := source.Dial(t)
		fillTimed(t, from, 3)
		from.Must("DEL", "H4", "H700")
		check := func(to *harness.Client) {
			for _, size := range timedSizes {
				to.Expect(fmt.Sprint(":", size), "SCARD", fmt.Sprint("S", size))
				to.Expect(fmt.Sprint(":", size), "ZCARD", fmt.Sprint("Z", size))
			}
		}
		to := copyTimedByFile(t, source, target)
		check(to)
		copyTimedByDump(from, to)
		check(to)
	})
}

func TestDeadlinesOfElementsSurviveFilesPayloadsAndSyncs(t *testing.T) {
	t.Parallel()
	primary, other := darter(t, 2, "--appendonly", "yes"), harness.Darter(t, 1)
	fillTimed(t, primary.Client, 3)
	primary.restart()
	expectTimed(primary.Client, 3)
	replica := primary.addReplica(5)
	replica.await(primary)
	expectTimed(replica.Client, 3)
	to := copyTimedByFile(t, replica.server, other)
	expectTimed(to, 3)
	copyTimedByDump(primary.Client, to)
	expectTimed(to, 3)
}

func TestAReplicaHidesOverdueElementsUntilItsPrimaryRemovesThem(t *testing.T) {
	t.Parallel()
	primary := darter(t, 2, "--enable-debug-command", "yes")
	replica := primary.addReplica(1)
	fillTimed(t, primary.Client, 3)
	primary.Must("DEBUG", "SET-ACTIVE-EXPIRE", 0)
	for _, size := range timedSizes {
		for _, kind := range timedTypes {
			primary.Must(kind.prefix+"PEXPIRE", fmt.Sprint(kind.prefix, size), 20, kind.keyword, 2, 1, 2)
		}
	}
	replica.await(primary)
	for _, size := range timedSizes {
		hash, set, zset := fmt.Sprint("H", size), fmt.Sprint("S", size), fmt.Sprint("Z", size)
		harness.Eventually(t, "the members are overdue", func() bool { return replica.Do("ZSCORE", zset, 1).Null })
		replica.Expect(`*3 $"0" $nil $"3"`, "HMGET", hash, 0, 1, 3)
		replica.Expect(fmt.Sprint(":", size-2), "HLEN", hash)
		replica.Expect(fmt.Sprint(":", size-2), "SINTERCARD", 2, set, set)
		replica.Expect(`*2 $"0" $"3"`, "ZRANGE", zset, 0, 1)
	}
	require.Equal(t, "0", replica.Info("stats")["expired_subkeys"])
	require.Equal(t, "0", primary.Info("stats")["expired_subkeys"])

	// A write that meets an overdue element has its removal logged first.
	primary.Expect(":5", "HINCRBY", "H700", 2, 5)
	primary.Expect(":698", "SUNIONSTORE", "union", "S700")
	replica.await(primary)
	replica.Expect(`$"5"`, "HGET", "H700", 2)
	replica.Expect(":698", "SCARD", "union")

	replica.Must("REPLICAOF", "NO", "ONE")
	harness.Eventually(t, "the new primary removes the rest", func() bool { return replica.Info("stats")["expired_subkeys_active"] == "8" })
	primary.Must("DEBUG", "SET-ACTIVE-EXPIRE", 1) // or it would count keys that its AOF's reader removes
}
