package replication

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestReplicaFollowsAndRefusesWrites(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		primary := darter(t, shards%5+1, "--requirepass", "secret")
		primary.Must("AUTH", "secret")
		primary.Must("SET", "before", 1)
		primary.Must("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function{function_name='f', callback=function() return 7 end, flags={'no-writes'}}")
		replica := darter(t, shards, "--masterauth", "secret")
		replica.Must("SET", "own", 1)
		blocked, subscriber := replica.server.Dial(t), replica.server.Dial(t)
		subscriber.Must("SUBSCRIBE", "news")
		blocked.Send("BLPOP", "list", 0)
		replica.awaitInfo("blocked_clients", "1")

		replica.Expect("+OK", "SLAVEOF", "127.0.0.1", primary.server.Port)
		require.Contains(t, blocked.Receive().String(), "-UNBLOCKED")
		replica.await(primary)
		primary.Must("SET", "after", 2)
		primary.Must("PUBLISH", "news", "hello")
		primary.Expect(":1", "WAIT", 1, 0)
		replica.Expect(`*3 $"1" $"2" $nil`, "MGET", "before", "after", "own")
		replica.Expect(":7", "FCALL", "f", 0)
		require.Equal(t, `*3 $"message" $"news" $"hello"`, subscriber.Receive().String())

		replica.expectError("READONLY", "SET", "k", 1)
		replica.expectError("READONLY", "EVAL", "return redis.call('DEL', 'after')", 0)
		replica.expectError("ERR WAIT cannot", "WAIT", 1, 0)
		replica.Expect("+OK Already connected to specified master", "REPLICAOF", "127.0.0.1", primary.server.Port)
		require.Regexp(t, `^\*5 \$"slave" \$"127.0.0.1" :\d+ \$"connected" :\d+$`, replica.Do("ROLE").String())
		require.Regexp(t, fmt.Sprintf(`^\*3 \$"master" :\d+ \*1 \*3 \$"127.0.0.1" \$"%d"`, replica.server.Port), primary.Do("ROLE").String())
		replica.Must("CONFIG", "SET", "replica-read-only", "no")
		replica.Expect("+OK", "SET", "k", 1)
		replica.Expect(":1", "DEL", "k")
	})
}

func TestShortBreaksAndPromotionsNeedOnlyAPartialResync(t *testing.T) {
	first := darter(t, 2)
	second, third := first.addReplica(1), first.addReplica(3)
	chained := third.addReplica(2)
	for _, m := range []*member{first, third, chained} {
		m.Must("SELECT", 3)
	}
	first.Must("INCR", "n")
	first.Expect(":2", "CLIENT", "KILL", "TYPE", "replica")
	first.Must("INCR", "n")
	second.await(first)
	third.await(first)
	third.Expect(":1", "CLIENT", "KILL", "TYPE", "master")
	first.Must("INCR", "n")
	second.await(first)
	chained.await(first)
	first.expectSyncs(2, 3)

	second.Expect("+OK", "REPLICAOF", "NO", "ONE")
	second.Must("SELECT", 3)
	second.Expect(":4", "INCR", "n")
	first.follow(second)
	third.follow(second)
	chained.await(second)
	second.expectSyncs(0, 2)
	require.Equal(t, "1", third.Info("stats")["sync_full"])
	first.Expect(`$"4"`, "GET", "n")
	chained.Expect(`$"4"`, "GET", "n")
}

func TestCleanRestartsNeedOnlyAPartialResync(t *testing.T) {
	for _, log := range []string{"no", "yes"} {
		primary := darter(t, 2, "--appendonly", log)
		replica := primary.addReplica(1, "--appendonly", log)
		primary.Must("SET", "n", 1)
		replica.await(primary)
		replica.server.Stop()
		primary.Must("INCR", "n")
		replica.restart()
		replica.await(primary)
		primary.expectSyncs(1, 1)

		// The replica must be told of a key that expires while its primary is down.
		primary.Must("SET", "brief", 1, "PX", 100)
		primary.Must("INCR", "n")
		primary.server.Stop()
		harness.Eventually(t, "the key is hidden", func() bool { return replica.Int("EXISTS", "brief") == 0 })
		primary.restart()
		primary.Expect(":1", "APPEND", "brief", "x")
		replica.await(primary)
		replica.Expect(`*2 $"3" $"x"`, "MGET", "n", "brief")
		primary.expectSyncs(0, 1)

		// After a crash the files may be older than the stream.
		primary.Must("INCR", "n")
		replica.await(primary)
		primary.server.Kill()
		primary.restart()
		replica.await(primary)
		primary.expectSyncs(1, 0)
	}
}

func TestOldPrimaryDropsWhatTheNewOneNeverHad(t *testing.T) {
	old := darter(t, 2)
	successor := old.addReplica(2)
	successor.Must("REPLICAOF", "NO", "ONE")
	old.Must("SET", "lost", 1)
	successor.Must("SET", "kept", "a value that makes this stream the longer")
	old.follow(successor)
	old.Expect(`*1 $"kept"`, "KEYS", "*")
}

func TestReplicaHidesExpiredKeysAndLeavesThemToItsPrimary(t *testing.T) {
	primary := darter(t, 2)
	replica := primary.addReplica(2)
	primary.Must("SET", "k", 1, "PX", 300)
	primary.Must("CLIENT", "PAUSE", 60_000, "WRITE")
	replica.await(primary)
	harness.Eventually(t, "the key is hidden", func() bool { return replica.Do("GET", "k").String() == "$nil" })
	replica.Expect("*0", "KEYS", "*")
	replica.Expect(":1", "DBSIZE")
	primary.Must("CLIENT", "UNPAUSE")
	harness.Eventually(t, "the primary deletes it", func() bool { return replica.Int("DBSIZE") == 0 })
}

func TestReplicasNeverShowHalfATransaction(t *testing.T) {
	primary := darter(t, 2)
	replica := primary.addReplica(5)
	var writing sync.WaitGroup
	writer := primary.server.Dial(t)
	const steps = 2000
	writing.Go(func() {
		for i := range steps {
			block := [][]string{{"SELECT", strconv.Itoa(i % 2)}, {"INCR", "noise"}, {"SELECT", "0"}, {"MULTI"}, {"INCR", "a"}, {"INCR", "b"}, {"INCR", "c"}, {"EXEC"}}
			_, err := writer.TryPipeline(block...)
			assert.NoError(t, err)
		}
	})
	// A snapshot of the replica is cut in the middle of the stream.
	chained := darter(t, 2, "--replicaof", "127.0.0.1", strconv.Itoa(replica.server.Port))
	for last := ""; last != strconv.Itoa(steps) && !t.Failed(); {
		values := replica.Must("MGET", "a", "b", "c").Strings()
		require.Equal(t, []string{values[0], values[0], values[0]}, values)
		last = values[0]
	}
	writing.Wait()
	chained.await(primary)
	chained.Expect(`*2 $"2000" $"1000"`, "MGET", "a", "noise")
}

func TestFailedResyncLeavesTheOldDataOnDisk(t *testing.T) {
	primary, replica := darter(t, 2), darter(t, 2, "--replica-serve-stale-data", "no")
	primary.fill("new", 20)
	replica.Must("SET", "old", 1)
	replica.Must("SAVE")
	path := filepath.Join(replica.server.Dir, "dump.rdb")
	before, err := os.ReadFile(path)
	require.NoError(t, err)

	proxy := harness.NewProxy(t, primary.server.Addr)
	proxy.CutThenStayDown(1 << 20)
	replica.Must("REPLICAOF", "127.0.0.1", proxy.Port)
	harness.Eventually(t, "the resync fails", func() bool { return strings.Contains(replica.server.Log(), "did not load") })
	replica.expectError("MASTERDOWN", "GET", "old")
	after, err := os.ReadFile(path)
	require.NoError(t, err)
	require.Equal(t, before, after)
	replica.Must("CONFIG", "SET", "replica-serve-stale-data", "yes")
	replica.Expect(`*1 $"old"`, "KEYS", "*")

	proxy.SetDown(false)
	replica.await(primary)
	replica.Expect(":20", "DBSIZE")
}

func TestFrozenReplicaIsDroppedAndResyncs(t *testing.T) {
	primary := darter(t, 2, "--repl-backlog-size", "1mb", "--client-output-buffer-limit", "replica 2mb 0 0")
	replica := primary.addReplica(2)
	replica.server.Signal(syscall.SIGSTOP)
	primary.Must("SET", "k", 1)
	primary.Expect(":0", "WAIT", 1, 30)
	require.Regexp(t, `lag_bytes=[1-9]\d*,lag_ms=[1-9]\d+`, primary.Info("replication")["slave0"])
	for primary.online() > 0 {
		primary.fill("k", 10)
		require.Less(t, harness.Offset(primary.Client, "repl_backlog_histlen"), int64(4<<20))
	}
	replica.server.Signal(syscall.SIGCONT)
	replica.await(primary)
	replica.Expect(":11", "DBSIZE")
	primary.expectSyncs(2, 0)
}

func TestReplicaThatReadsNoSnapshotStallsNoWriter(t *testing.T) {
	primary := darter(t, 2, "--repl-backlog-size", "1mb", "--client-output-buffer-limit", "replica 4mb 0 0")
	primary.fill("k", 300)
	idle := primary.server.Dial(t)
	idle.Must("REPLCONF", "capa", "eof")
	idle.Send("PSYNC", "?", -1)
	harness.Eventually(t, "the snapshot starts", func() bool { return strings.Contains(primary.Info("replication")["slave0"], "send_bulk") })
	primary.fill("k", 300)
	primary.awaitInfo("connected_slaves", "0")
	primary.Expect("+OK", "SAVE")
}

func TestFailoverLosesNoWrite(t *testing.T) {
	first := darter(t, 2)
	first.expectError("ERR FAILOVER requires connected", "FAILOVER")
	second := first.addReplica(3)
	first.expectError("ERR FAILOVER target HOST and PORT is not", "FAILOVER", "TO", "127.0.0.1", 1)

	second.server.Signal(syscall.SIGSTOP)
	first.Must("SET", "n", 0)
	first.Must("FAILOVER")
	first.awaitInfo("master_failover_state", "waiting-for-sync")
	writer := first.server.Dial(t)
	writer.Send("INCR", "n")
	first.Must("CLIENT", "UNPAUSE")
	first.awaitInfo("blocked_clients", "1")
	first.Must("FAILOVER", "ABORT")
	require.Equal(t, ":1", writer.Receive().String())
	second.server.Signal(syscall.SIGCONT)
	first.awaitInfo("master_failover_state", "no-failover")

	acknowledged := int64(1)
	for reply := writer.Do("INCR", "n"); !reply.IsError(); reply = writer.Do("INCR", "n") {
		acknowledged++
		if acknowledged == 100 {
			first.Send("FAILOVER", "TO", "127.0.0.1", second.server.Port)
		}
	}
	require.Equal(t, "+OK", first.Receive().String())
	second.Expect(fmt.Sprint(":", acknowledged+1), "INCR", "n")
	first.await(second)
	first.Expect(fmt.Sprintf(`$"%d"`, acknowledged+1), "GET", "n")
	second.expectSyncs(0, 1)
}
