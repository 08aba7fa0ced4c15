package replication

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestWriteWaitsForTheGroupAndNoReadShowsItMeanwhile(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		primary := darter(t, shards, "--replication-mode", "quorum", "--replication-group-size", "3")
		first, second := primary.addReplica(1), primary.addReplica(2)
		first.server.Signal(syscall.SIGSTOP)
		primary.Expect("+OK", "SET", "k", "on a majority")
		second.Expect(`$"on a majority"`, "GET", "k")

		primary.Must("CONFIG", "SET", "replication-mode", "sync", "replication-ack-timeout", 200)
		primary.expectError("UNCONFIRMED The outcome of the write is unknown", "SET", "k", "doubtful")
		primary.expectError("UNCONFIRMED The reply could show", "GET", "k")
		primary.expectError("NOREPLICAS", "SET", "k", "refused")
		primary.Expect("+PONG", "PING")

		first.server.Signal(syscall.SIGCONT)
		primary.awaitInfo("replication_in_doubt", "0")
		primary.Expect(`$"doubtful"`, "GET", "k")

		// The group is as large as the setting says, whoever is connected.
		first.server.Kill()
		primary.awaitOnline(1)
		primary.expectError("UNCONFIRMED", "SET", "k", "last")
		primary.Must("CONFIG", "SET", "replication-group-size", 2)
		primary.Expect(`$"last"`, "GET", "k")
	})
}

func TestWaitingStopsNoPipelineAndDemotionEndsIt(t *testing.T) {
	primary := darter(t, 2, "--replication-mode", "sync", "--replication-ack-timeout", "60000")
	writer := primary.server.Dial(t)
	for i := range 3 {
		writer.Send("SET", i, 1)
		harness.Eventually(t, "the write has run", func() bool { return primary.Info("keyspace")["db0"] == fmt.Sprintf("keys=%d,expires=0,avg_ttl=0", i+1) })
	}
	primary.follow(darter(t, 1))
	for range 3 {
		require.Contains(t, writer.Receive().String(), "-UNCONFIRMED")
	}
	primary.Expect("$nil", "GET", 0)
}

func TestKeysFromBeforeTheModeAreHiddenUntilTheGroupHasThem(t *testing.T) {
	primary := darter(t, 2, "--replication-ack-timeout", "100")
	primary.Must("SET", "k", 1)
	primary.Must("CONFIG", "SET", "replication-mode", "sync")
	primary.expectError("UNCONFIRMED", "GET", "k")
	primary.addReplica(1)
	primary.Expect(`$"1"`, "GET", "k")
}

func TestMostAdvancedReplicaHasEveryAcknowledgedWrite(t *testing.T) {
	for _, mode := range []string{"quorum", "sync"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			random, flags := harness.Rand(t), []string{"--replication-mode", mode, "--replication-group-size", "3", "--save", ""}
			primary := darter(t, 2, flags...)
			replicas := []*member{darter(t, 1, flags...), darter(t, 3, flags...)}
			for _, replica := range replicas {
				replica.follow(primary)
			}
			for round := range harness.Rounds(3, 100) {
				primary.awaitOnline(2)
				primary.awaitInfo("replication_in_doubt", "0")
				primary.Must("FLUSHALL")
				acknowledged := killUnderLoad(primary, replicas, random)

				for _, replica := range replicas {
					replica.awaitInfo("master_link_status", "down")
				}
				slices.SortFunc(replicas, func(a, b *member) int {
					return int(harness.Offset(b.Client, "slave_repl_offset") - harness.Offset(a.Client, "slave_repl_offset"))
				})
				primary, replicas[0] = replicas[0], primary
				primary.Must("REPLICAOF", "NO", "ONE")
				replicas[1].Must("REPLICAOF", "127.0.0.1", primary.server.Port)
				replicas[0].restart()
				replicas[0].Must("REPLICAOF", "127.0.0.1", primary.server.Port)
				primary.awaitOnline(2)
				primary.awaitInfo("replication_in_doubt", "0")
				for writer, count := range acknowledged {
					values := primary.Must("MGET", fmt.Sprint("a", writer), fmt.Sprint("b", writer)).Strings()
					stored, _ := strconv.Atoi(values[0])
					require.GreaterOrEqual(t, stored, count, "round %d", round)
					require.Equal(t, values[0], values[1])
				}
			}
		})
	}
}

// killUnderLoad returns how many of each writer's transactions were acknowledged.
// The replicas are frozen near the end, so that they lag.
func killUnderLoad(primary *member, replicas []*member, random *rand.Rand) []int {
	acknowledged := make([]int, 4)
	var total atomic.Int64
	var writers sync.WaitGroup
	for id := range acknowledged {
		client := primary.server.Dial(primary.t)
		block := [][]string{{"MULTI"}, {"INCR", fmt.Sprint("a", id)}, {"INCR", fmt.Sprint("b", id)}, {"EXEC"}}
		writers.Go(func() {
			defer client.Close()
			for {
				replies, err := client.TryPipeline(block...)
				if err != nil || replies[3].IsError() {
					return
				}
				acknowledged[id]++
				total.Add(1)
			}
		})
	}
	goal := 20 + random.Int64N(300)
	harness.Eventually(primary.t, "writes are acknowledged", func() bool { return total.Load() > goal })
	frozen := replicas[:random.IntN(3)]
	for _, replica := range frozen {
		replica.server.Signal(syscall.SIGSTOP)
	}
	primary.server.Kill()
	writers.Wait()
	for _, replica := range frozen {
		replica.server.Signal(syscall.SIGCONT)
	}
	return acknowledged
}

func TestWaitAndWaitAOFCountReplicas(t *testing.T) {
	primary := darter(t, 2)
	primary.Expect(":0", "WAIT", 0, 0)
	primary.expectError("ERR WAITAOF cannot be used when numlocal", "WAITAOF", 1, 0, 0)
	primary.addReplica(1)
	primary.addReplica(2, "--appendonly", "yes")
	primary.Must("SET", "k", 1)
	primary.Expect(":2", "WAIT", 2, 0)
	primary.Expect(":2", "WAIT", 3, 20)
	primary.Expect("*2 :0 :1", "WAITAOF", 0, 1, 0)
	primary.Expect("*2 :0 :1", "WAITAOF", 0, 2, 20)

	logging := darter(t, 2, "--appendonly", "yes")
	logging.Must("SET", "k", 1)
	logging.Expect("*2 :1 :0", "WAITAOF", 1, 0, 0)
}

func TestMinReplicasToWrite(t *testing.T) {
	primary := darter(t, 2, "--min-slaves-to-write", "1")
	primary.Expect("-NOREPLICAS Not enough good replicas to write.", "SET", "k", 1)
	replica := primary.addReplica(1)
	primary.Expect("+OK", "SET", "k", 1)
	primary.Must("CONFIG", "SET", "min-replicas-max-lag", 1)
	replica.server.Signal(syscall.SIGSTOP)
	defer replica.server.Signal(syscall.SIGCONT)
	primary.awaitInfo("min_slaves_good_slaves", "0")
	harness.Eventually(t, "writes are refused", func() bool { return primary.Do("SET", "k", 1).IsError() })
	primary.Expect(`$"1"`, "GET", "k")
}

func TestReplicaWaitsForAWritersPosition(t *testing.T) {
	primary, replica := darter(t, 2), darter(t, 5)
	proxy := harness.NewProxy(t, primary.server.Addr)
	for i := range 2 { // before the first resync, and after it
		proxy.SetDown(true)
		replica.Must("REPLICAOF", "127.0.0.1", proxy.Port)
		primary.Must("SET", "k", i)
		position := primary.Must("REPL.POSITION").Text
		primary.Expect(":1", "REPL.WAIT", position, 0)
		replica.Expect(":0", "REPL.WAIT", position, 20)
		replica.Send("REPL.WAIT", position, 0)
		replica.Send("GET", "k")
		proxy.SetDown(false)
		require.Equal(t, fmt.Sprintf(`:1 $"%d"`, i), fmt.Sprint(replica.Receive(), replica.Receive()))
	}
	replica.Expect(":0", "REPL.WAIT", darter(t, 1).Must("REPL.POSITION").Text, 20)
	replica.expectError("ERR the position", "REPL.WAIT", "12", 0)
}
