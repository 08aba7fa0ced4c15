package session_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

func TestRepliesDoNotDependOnWhereTheInputIsCut(t *testing.T) {
	const input = "*3\r\n$3\r\nSET\r\n$1\r\na\r\n$2\r\n41\r\nMULTI\r\nINCR a\r\nGETDEL b\r\nEXEC\r\n\r\nGET a\r\n"
	c := start(t).connect()
	for cut := 1; cut < len(input); cut++ {
		for _, piece := range []string{input[:cut], input[cut:]} {
			data := []byte(piece)
			c.session.Receive(data)
			clear(data)
		}
		require.Equal(t, "+OK +OK +QUEUED +QUEUED *2 :42 $-1 $2 42", c.read(), "cut at %d", cut)
	}
}

func TestAPipelineOfManyBatchesIsAnsweredInOrder(t *testing.T) {
	var requests, want []string
	for i := range 10_000 {
		requests = append(requests, "INCR k"+strconv.Itoa(i%10))
		want = append(want, ":"+strconv.Itoa(i/10+1))
	}
	require.Equal(t, strings.Join(want, " "), start(t).connect().send(requests...))
}

func TestAProtocolErrorClosesTheConnectionAfterTheRepliesBeforeIt(t *testing.T) {
	s := start(t)
	c := s.connect()
	require.Regexp(t, `^:1 -ERR Protocol error[^:]*:[^:]*$`, c.send("INCR a", "*x", "INCR a"))
	require.True(t, c.closed)
	require.Empty(t, s.All())
}

func TestARefusalWhileQueueingDoomsATransactionAndAFailureDoesNot(t *testing.T) {
	c := start(t).connect()
	require.Regexp(t, `^\+OK \+QUEUED -ERR wrong number .* -EXECABORT .* \$-1$`, c.send("MULTI", "INCR a", "INCR", "EXEC", "GET a"))
	require.Regexp(t, `\*2 -ERR value is not .* :1$`, c.send("MULTI", "INCRBY a x", "INCR a", "EXEC"))
}

func TestABlockedCommandHoldsUpOnlyItsOwnSession(t *testing.T) {
	s := start(t)
	blocked := s.connect()
	require.Equal(t, ":1", blocked.send("INCR n", "BLPOP list 0", "INCR n"))
	require.Equal(t, ":2 :1", s.connect().send("INCR n", "RPUSH list x"))
	require.Equal(t, "*2 $4 list $1 x :3", blocked.read())
}

func TestABlockedCommandsReplyHasTheLimitThatHoldsWhenItIsServed(t *testing.T) {
	s := start(t, "--client-output-buffer-limit", "normal 100 0 0")
	blocked, value := s.connect(), strings.Repeat("v", 1000)
	blocked.send("BLPOP list 0")
	require.NoError(t, s.executor.Keyspace.Table.Config.Set([]string{"client-output-buffer-limit", "normal 0 0 0"}))
	s.connect().send("RPUSH list " + value)
	require.Equal(t, "*2 $4 list $1000 "+value, blocked.read())
}

func TestAClientThatHasClosedItsSideIsGivenNothingThatItWaitedFor(t *testing.T) {
	s := start(t)
	gone := s.connect()
	gone.send("BLPOP list 0", "INCR n")
	gone.session.EndOfInput()
	require.Equal(t, ":1 :1 :1", s.connect().send("RPUSH list x", "LLEN list", "INCR n"))
	require.Empty(t, gone.read())
	require.True(t, gone.closed)
}

func TestASessionRunsNothingWhileItsRepliesAreBackedUp(t *testing.T) {
	s := start(t)
	slow := s.connect()
	slow.backlog = 1 << 30
	require.Empty(t, slow.send("INCR n"))
	require.Equal(t, ":1", s.connect().send("INCR n"))
	slow.backlog = 0
	slow.session.Drained()
	require.Equal(t, ":2", slow.read())
}

func TestASetRuleRefusesOrDelaysWhatHasYetToBeSent(t *testing.T) {
	s := start(t)
	writer, gate := s.connect(), s.executor.Gate
	refusal, delay := &admission.Rule{Any: command.Write, Err: resp.Error("NO")}, &admission.Rule{Any: command.Write}
	gate.Set(refusal, true)
	require.Equal(t, "-NO $-1", writer.send("INCR n", "GET n"))
	gate.Set(refusal, false)

	gate.Set(delay, true)
	require.Empty(t, writer.send("INCR n"))
	require.Equal(t, "$-1", s.connect().send("GET n"))
	gate.Set(delay, false)
	require.Equal(t, ":1", writer.read())
}

func TestTheRegistryRefusesStrangersAndTooManyButNeverATrustedPeer(t *testing.T) {
	s := start(t, "--maxclients", "1")
	admit := func(peer session.Peer) error {
		_, err := s.loops[0].NewSession(new(connection), peer)
		return err
	}
	require.ErrorContains(t, admit(session.Peer{}), "protected mode")
	first := s.connect()
	require.ErrorContains(t, admit(session.Peer{Local: true}), "max number of clients")
	first.session.Kill()
	s.poll()
	require.True(t, first.closed)
	require.NoError(t, admit(session.Peer{Local: true}))
	require.NoError(t, admit(session.Peer{Trusted: true}))
}

func TestAReplayPassesRefusalsAndReportsItsFirstFailure(t *testing.T) {
	s := start(t)
	s.executor.Gate.Set(&admission.Rule{Any: command.Write, Err: resp.Error("NO")}, true)
	replayer := s.NewReplayer(0)
	var failure *session.ReplayError
	require.ErrorAs(t, replayer.Apply([]byte("SET a x\r\nINCR a\r\nLPOP a\r\nINCR b\r\n")), &failure)
	require.Equal(t, "incr", failure.Command)
	require.ErrorContains(t, replayer.Apply([]byte("MULTI\r\nINCR b\r\n")), "no EXEC")
	require.Equal(t, "*2 $1 x $1 1", s.connect().send("MGET a b"))
}

func TestGetAndSetAllocateOnlyAnEntryOfTheOrderForSeveralShards(t *testing.T) {
	s := start(t)
	c := s.connect()
	allocations := func(keys ...string) float64 {
		var requests resp.Writer
		for _, key := range keys {
			requests.Strings("SET", key, "value")
			requests.Strings("GET", key)
		}
		n := testing.AllocsPerRun(200, func() {
			c.written = c.written[:0]
			c.session.Receive(requests.Buf)
			s.poll()
		})
		require.Equal(t, strings.Repeat("+OK\r\n$5\r\nvalue\r\n", len(keys)), string(c.written))
		return n
	}
	keys := make([]string, shards)
	for i := 0; slices.Contains(keys, ""); i++ {
		key := "k" + strconv.Itoa(i)
		keys[s.executor.Keyspace.ShardOf([]byte(key))] = key
	}
	for _, key := range keys {
		require.Zero(t, allocations(key))
	}
	require.LessOrEqual(t, allocations(keys...), 1.0)
}
