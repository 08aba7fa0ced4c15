package order

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/test/harness"
)

// lateLog keeps the effects, and confirms rounds only when told to, unless prompt.
type lateLog struct {
	prompt bool

	mu          sync.Mutex
	rounds      [][]byte
	unconfirmed []*rounds.Round
}

func (l *lateLog) Append(round *rounds.Round) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.rounds = append(l.rounds, bytes.Clone(round.Effects))
	if l.prompt {
		round.Confirm(nil)
	} else {
		l.unconfirmed = append(l.unconfirmed, round)
	}
}

func (l *lateLog) await(t *testing.T, effect string) {
	harness.Eventually(t, "the log to get "+effect, func() bool { return bytes.Contains(slices.Concat(l.taken()...), []byte(effect)) })
}

func (l *lateLog) taken() [][]byte {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clone(l.rounds)
}

func (l *lateLog) confirm(failure error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, round := range l.unconfirmed {
		round.Confirm(failure)
	}
	l.unconfirmed = nil
}

// awaitHeld waits until sessions hold exactly so many bytes of replies, which they
// have therefore computed and not sent.
func (s server) awaitHeld(t *testing.T, want int) {
	harness.Eventually(t, fmt.Sprint(want, " bytes of replies to be held"), func() bool {
		held := int64(0)
		s.Barrier(func(*engine.Exclusive) {
			for _, session := range s.Sessions.All() {
				held += session.Status().OutputBytes
			}
		})
		return held == int64(want)
	})
}

func TestRepliesWaitForTheRoundsThatTheyCouldReveal(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server, log := start(t, shards), new(lateLog)
		keys, writer, reader := server.spread(3), server.dial(t), server.dial(t)
		server.attach(log)
		reader.Expect("$nil", "GET", keys[0])

		writer.Send("SET", keys[0], "first")
		log.await(t, "first")
		if shards > 1 {
			reader.Expect("$nil", "GET", keys[1])
		}
		reader.Send("GET", keys[0])
		server.awaitHeld(t, len("+OK\r\n$5\r\nfirst\r\n"))
		// Waiting does not stop the pipeline.
		writer.Send("MSET", keys[1], "second", keys[2], "second")
		log.await(t, "second")
		server.awaitHeld(t, len("+OK\r\n$5\r\nfirst\r\n+OK\r\n"))

		log.confirm(nil)
		require.Equal(t, "+OK +OK", fmt.Sprint(writer.Receive(), writer.Receive()))
		require.Equal(t, `$"first"`, reader.Receive().String())
	})
}

func TestFailedRoundFailsItsWritersAndLetsItsReadersGo(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server, log := start(t, shards), new(lateLog)
		keys, client := server.spread(2), server.dial(t)
		server.attach(log)
		client.Write(fmt.Sprintf("PING\nMSET %[1]s 1 %[2]s 1\nGET %[1]s\nMULTI\nGET %[1]s\nSET %[2]s last\nEXEC\n", keys[0], keys[1]))
		log.await(t, "last")
		log.confirm(resp.Error("MISCONF no room"))
		for _, want := range []string{"+PONG", "-MISCONF no room", `$"1"`, "+OK", "+QUEUED", "+QUEUED", "-MISCONF no room"} {
			require.Equal(t, want, client.Receive().String())
		}
	})
}

func randomWrites(random *rand.Rand) [][]string {
	key := func() string { return "k" + strconv.Itoa(random.IntN(12)) }
	n := strconv.Itoa(1 + random.IntN(5))
	if random.IntN(150) == 0 {
		return [][]string{{"FLUSHDB"}}
	}
	choices := [][][]string{
		{{"SET", key(), n, "PX", n}}, {{"SET", key(), n, "EX", "1000"}}, {{"SET", key(), n, "KEEPTTL", "GET"}},
		{{"INCRBYFLOAT", key(), "0.1"}}, {{"APPEND", key(), n}}, {{"GETDEL", key()}}, {{"GETEX", key(), "PERSIST"}},
		{{"PEXPIRE", key(), n}}, {{"MSET", key(), n, key(), n}}, {{"MSETNX", key(), n, key(), n}}, {{"DEL", key(), key()}},
		{{"RENAME", key(), key()}}, {{"COPY", key(), key(), "REPLACE"}}, {{"MOVE", key(), "1"}}, {{"BITOP", "XOR", key(), key(), key()}},
		{{"SELECT", strconv.Itoa(random.IntN(2))}}, {{"SWAPDB", "0", "1"}},
		{{"MULTI"}, {"INCR", key()}, {"SETBIT", key(), n, "1"}, {"EXEC"}},
	}
	return choices[random.IntN(len(choices))]
}

func contents(client *harness.Client) (lines []string) {
	for db := range 2 {
		client.Must("SELECT", db)
		for _, key := range client.Must("KEYS", "*").Sorted().Strings() {
			lines = append(lines, fmt.Sprint(db, key, client.Do("GET", key), client.Do("PEXPIRETIME", key)))
		}
	}
	return lines
}

var frozen = &admission.Rule{Any: admission.Writes}

func keepOverdueKeys(c *engine.Exclusive) { c.SetLoading(true) }

func TestEffectsReplayIntoAnotherNumberOfShards(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		source, log, seed := start(t, shards), &lateLog{prompt: true}, harness.Seed(t)
		source.attach(log)
		var writers sync.WaitGroup
		for id := range 4 {
			client, random := source.dial(t), rand.New(rand.NewPCG(seed, uint64(id)))
			writers.Go(func() {
				for range 150 {
					var pipeline [][]string
					for range 1 + random.IntN(8) {
						pipeline = append(pipeline, randomWrites(random)...)
					}
					_, err := client.TryPipeline(pipeline...)
					assert.NoError(t, err)
				}
			})
		}
		writers.Wait()
		source.Barrier(keepOverdueKeys)
		client := source.dial(t)
		logged := make(chan struct{})
		source.Rounds.AfterRound(func() { close(logged) })
		<-logged

		target := start(t, shards%5+2)
		target.Barrier(keepOverdueKeys)
		replayer := target.Sessions.NewReplayer(0)
		for i, round := range log.taken() {
			if i%2 == 0 {
				round = slices.Concat(harness.Encode("MULTI"), round, harness.Encode("EXEC"))
			}
			require.NoError(t, replayer.Apply(round))
		}
		replica := target.dial(t)
		require.Equal(t, contents(client), contents(replica))
	})
}

func TestRepliesWaitForEveryLogThatGates(t *testing.T) {
	server, first, second := start(t, 2), new(lateLog), new(lateLog)
	client := server.dial(t)
	server.Barrier(func(c *engine.Exclusive) { c.Attach(first, false) })
	client.Expect("+OK", "SET", "k", "unconfirmed")

	server.attach(second)
	client.Send("SET", "k", "held")
	first.await(t, "held")
	second.await(t, "held")
	first.confirm(nil)
	server.awaitHeld(t, len("+OK\r\n"))
	second.confirm(nil)
	require.Equal(t, "+OK", client.Receive().String())
}

func TestReplayNamesWhatItCannotApply(t *testing.T) {
	server := start(t, 2)
	replayer := server.Sessions.NewReplayer(0)
	var failed *session.ReplayError
	require.ErrorAs(t, replayer.Apply([]byte("SET k text\nINCR k\nBLPOP none 0\nSET after 1\n")), &failed)
	require.Equal(t, "incr", failed.Command)
	require.ErrorContains(t, replayer.Apply([]byte("MULTI\nSET half 1\n")), "no EXEC")
	require.ErrorContains(t, replayer.Apply([]byte("MULTI\nSET half 1\nNOSUCH\nEXEC\n")), "unknown command")
	require.ErrorContains(t, replayer.Apply([]byte("*2\r\n$3\r\nGET")), "cut short")
	server.dial(t).Expect(`*2 $"1" $nil`, "MGET", "after", "half")
}

func TestRoundInDoubtFailsReadersUntilItIsConfirmed(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server, log := start(t, shards), new(lateLog)
		client := server.dial(t)
		server.attach(log)
		client.Write("SET k doubtful\nPING\nGET k\n")
		log.await(t, "doubtful")
		log.mu.Lock()
		log.unconfirmed[len(log.unconfirmed)-1].GiveUp(&rounds.Unconfirmed{Writers: resp.Error("W"), Readers: resp.Error("R")})
		log.mu.Unlock()
		require.Equal(t, "-W +PONG -R", fmt.Sprint(client.Receive(), client.Receive(), client.Receive()))
		client.Expect("-R", "GET", "k")
		log.confirm(nil)
		client.Expect(`$"doubtful"`, "GET", "k")
	})
}

func TestWritePlannedBeforeADemotionIsRefusedAfterIt(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := start(t, shards)
		keys, client := server.spread(2), server.dial(t)
		server.Barrier(func(c *engine.Exclusive) { c.Enforce(frozen, true) })
		client.Write(fmt.Sprintf("MSET %[1]s 1 %[2]s 1\nMULTI\nSET %[1]s 2\nEXEC\nGET %[1]s\n", keys[0], keys[1]))
		other := server.dial(t)
		harness.Eventually(t, "the write to be held", func() bool { return other.Info("clients")["blocked_clients"] == "1" })
		server.Barrier(func(c *engine.Exclusive) {
			c.SetRole(admission.ReadOnlyReplica)
			c.Enforce(frozen, false)
		})
		for _, want := range []string{"-READONLY", "+OK", "+QUEUED", "-EXECABORT", "$nil"} {
			require.Contains(t, client.Receive().String(), want)
		}
	})
}
