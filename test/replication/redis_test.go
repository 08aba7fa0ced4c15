package replication

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestMovingInFromRedisAndBack(t *testing.T) {
	for _, diskless := range []string{"yes", "no"} {
		redis := join(t, harness.Redis(t, "--repl-diskless-sync", diskless, "--repl-diskless-sync-delay", "0"))
		redis.Must("SET", "n", 1)
		ours := redis.addReplica(2)
		redis.Must("INCR", "n")
		redis.Expect(":1", "WAIT", 1, 0)

		redis.Must("FAILOVER")
		ours.awaitInfo("role", "master")
		ours.Expect(":3", "INCR", "n")
		ours.Expect(":1", "WAIT", 1, 0)
		redis.Expect(`$"3"`, "GET", "n")
		ours.expectSyncs(0, 1)

		ours.Must("CONFIG", "SET", "replication-mode", "sync")
		ours.Expect(":4", "INCR", "n")
		redis.Expect(`$"4"`, "GET", "n")
		ours.Must("FAILOVER")
		redis.awaitInfo("role", "master")
		redis.Expect(":5", "INCR", "n")
		ours.await(redis)
		ours.Expect(`$"5"`, "GET", "n")
	}
}

func TestRedisCliTakesABackup(t *testing.T) {
	primary, dir := darter(t, 2), t.TempDir()
	primary.fill("k", 30)
	out, err := exec.Command(harness.Need(t, "redis-cli"), "-p", strconv.Itoa(primary.server.Port), "--rdb", filepath.Join(dir, "dump.rdb")).CombinedOutput()
	require.NoError(t, err, "%s", out)
	restored := harness.Start(t, harness.Launch{Path: harness.Need(t, "redis-server"), Dir: dir, Flags: []string{"--bind", "127.0.0.1"}})
	restored.Dial(t).Expect(":30", "DBSIZE")
	require.Equal(t, "0", primary.Info("replication")["repl_backlog_active"])
}

func TestPlainSyncGetsTheLengthFirst(t *testing.T) {
	primary := darter(t, 2)
	primary.Must("SET", "k", "before")
	conn, err := net.Dial("tcp", primary.server.Addr)
	require.NoError(t, err)
	defer conn.Close()
	in := bufio.NewReader(conn)
	fmt.Fprint(conn, "SYNC\r\n")
	var size int
	_, err = fmt.Fscanf(in, "$%d\r\n", &size)
	require.NoError(t, err)
	_, err = in.Discard(size)
	require.NoError(t, err)
	primary.Must("SET", "k", "after")
	for command := ""; command != `*3 $"SET" $"k" $"after"`; {
		reply, err := harness.ReadReply(in)
		require.NoError(t, err)
		command = reply.String()
	}
}

func TestSentinelFailsOver(t *testing.T) {
	primary := darter(t, 2)
	shunned, preferred := primary.addReplica(1, "--replica-priority", "0"), primary.addReplica(2)
	primary.Must("SET", "k", 1)
	primary.Expect(":2", "WAIT", 2, 0)
	file := filepath.Join(t.TempDir(), "sentinel.conf")
	settings := fmt.Sprintf("bind 127.0.0.1\nsentinel monitor group 127.0.0.1 %d 1\nsentinel down-after-milliseconds group 500\n", primary.server.Port)
	require.NoError(t, os.WriteFile(file, []byte(settings), 0o600))
	sentinel := harness.Start(t, harness.Launch{Path: harness.Need(t, "redis-sentinel"), File: file}).Dial(t)
	harness.Eventually(t, "Sentinel knows the replicas", func() bool {
		return strings.Count(sentinel.Must("SENTINEL", "REPLICAS", "group").String(), `"master-link-status" $"ok"`) == 2
	})

	primary.server.Kill()
	harness.Eventually(t, "Sentinel promotes a replica", func() bool {
		return sentinel.Must("SENTINEL", "GET-MASTER-ADDR-BY-NAME", "group").Strings()[1] == strconv.Itoa(preferred.server.Port)
	})
	// Sentinel closes the connections of the servers that it changes.
	preferred = join(t, preferred.server)
	preferred.Expect(":2", "INCR", "k")
	preferred.Expect(":1", "WAIT", 1, 0)
	join(t, shunned.server).Expect(`$"2"`, "GET", "k")
}
