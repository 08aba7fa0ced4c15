package session_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

func eachShardCount(t *testing.T, test func(t *testing.T, s *server)) {
	for _, shards := range []int{1, 2, 5} {
		t.Run(fmt.Sprint("shards=", shards), func(t *testing.T) { test(t, startSharded(t, shards)) })
	}
}

func (s *server) crowd(size int) (crowd []*connection) {
	for range size {
		crowd = append(crowd, s.connect())
	}
	return crowd
}

// gather keeps the loop busy until it puts off what it reads, as it then does up to the next poll.
func (s *server) gather() {
	pair := s.crowd(2)
	for i := range 1000 {
		c := pair[i%2]
		c.written = nil
		c.post("MULTI", "DISCARD")
		if len(c.written) == 0 {
			return
		}
	}
	s.t.Fatal("a busy loop does not gather its reads")
}

// post sends inline requests in one piece, and polls no loop.
func (c *connection) post(requests ...string) {
	c.session.Receive([]byte(strings.Join(requests, "\r\n") + "\r\n"))
}

// keyOnEachShard returns keys by shard.
func (s *server) keyOnEachShard() (keys []string) {
	for i := 0; len(keys) < len(s.loops); i++ {
		if key := fmt.Sprint("k", i); s.executor.Keyspace.ShardOf([]byte(key)) == len(keys) {
			keys = append(keys, key)
		}
	}
	return keys
}

func TestTheBatchesOfATurnHaveOneOrderOnEveryShard(t *testing.T) {
	eachShardCount(t, func(t *testing.T, s *server) {
		var requests []string
		for _, key := range s.keyOnEachShard() {
			requests = append(requests, "INCR "+key)
		}
		crowd := s.crowd(40)
		s.gather()
		for _, c := range crowd {
			c.post(requests...)
		}
		for i, c := range crowd {
			require.Equal(t, strings.Repeat(fmt.Sprint(" :", i+1), len(requests))[1:], c.read())
			require.Equal(t, crowd[0].leftWith, c.leftWith, "the replies leave together")
		}
	})
}

func TestAQuickReplyLeavesBeforeASlowBatchOfItsTurnRuns(t *testing.T) {
	for name, requests := range map[string][]string{
		"a slow command":       {"LPOS list x"},
		"a huge value":         {"GET huge"},
		"a transaction":        {"MULTI", "GET huge", "EXEC"},
		"a string that grows":  {"SETRANGE new 16000000 x"},
		"a bitmap that grows":  {"SETBIT new 128000000 1"},
		"a field that is far":  {"BITFIELD new SET u8 128000000 1"},
		"a list, read in full": {"LRANGE list 0 -1"},
	} {
		t.Run(name, func(t *testing.T) {
			eachShardCount(t, func(t *testing.T, s *server) {
				before, slow, after := s.connect(), s.connect(), s.connect()
				slow.send("SETRANGE huge 2000000 x", "RPUSH list"+strings.Repeat(" e", 20_000))
				s.gather()
				before.post("INCR n")
				slow.post(requests...)
				after.post("INCR n")
				require.Equal(t, ":1 :2", before.read()+" "+after.read())
				require.NotEmpty(t, slow.written)
				require.Less(t, max(before.leftWith, after.leftWith), slow.leftWith)
			})
		})
	}
}

func TestAQuickReplyLeavesBeforeAHugePipelineHasRun(t *testing.T) {
	eachShardCount(t, func(t *testing.T, s *server) {
		quick, huge := s.connect(), s.connect()
		s.gather()
		quick.post("INCR n")
		huge.post(strings.Repeat("INCR other\r\n", 20_000))
		require.Equal(t, ":1", quick.read())
		require.True(t, strings.HasSuffix(huge.read(), " :20000"))
		require.Less(t, quick.leftWith, huge.leftWith)
	})
}

// One push finishes more replies than a pass takes sessions.
func TestFinishedRepliesOfALargeCrowdLeaveBeforeASlowBatchRuns(t *testing.T) {
	eachShardCount(t, func(t *testing.T, s *server) {
		slow, crowd := s.connect(), s.crowd(100)
		slow.send("SETRANGE huge 2000000 x")
		slow.send("BLPOP list 0")
		slow.send("GET huge")
		for _, c := range crowd {
			c.send("BLPOP list 0")
		}
		s.connect().send("RPUSH list" + strings.Repeat(" x", 1+len(crowd)))
		for i, c := range crowd {
			require.Equal(t, "*2 $4 list $1 x", c.read())
			require.Less(t, c.leftWith, slow.leftWith, "client %d", i)
		}
	})
}

func TestAReplyDoesNotWaitForAShardThatOnlyOthersOfItsTurnNeed(t *testing.T) {
	for _, shards := range []int{2, 5} {
		s := startSharded(t, shards)
		keys, stuck, quick := s.keyOnEachShard(), s.connect(), s.connect()
		s.gather()
		// The shard is taken for as long as the task runs.
		var forQuick, forStuck string
		s.executor.OnShard(1, func(*executor.Call) {
			stuck.post(strings.Repeat("INCR "+keys[1]+"\r\n", 100))
			quick.post("INCR " + keys[0])
			s.pollOnly(0)
			forQuick, forStuck = string(quick.written), string(stuck.written)
		}, nil)
		require.Equal(t, ":1\r\n", forQuick)
		require.Empty(t, forStuck)
		require.True(t, strings.HasSuffix(stuck.read(), " :100"))
	}
}

func TestAFinishedReplyLeavesBeforeItsLoopRunsASlowBatchForAnotherLoop(t *testing.T) {
	for _, shards := range []int{2, 5} {
		s := startSharded(t, shards)
		keys, finished, slow := s.keyOnEachShard(), s.connect(), s.connectTo(1)
		slow.send("RPUSH " + keys[0] + strings.Repeat(" e", 20_000))
		// Each sends a slow batch, so long that it is left to the other's loop.
		finished.post("LPOS "+keys[1]+" x", strings.Repeat("INCR "+keys[1]+"\r\n", 100))
		s.pollOnly(1)
		slow.post(strings.Repeat("LPOS "+keys[0]+" x\r\n", 100))
		s.pollOnly(1)
		require.Empty(t, finished.written)
		require.Empty(t, slow.written)

		// The slow batch's loop is signalled when that has run.
		finished.onWrite = func() { require.False(t, s.signalled[1].Load(), "the slow batch has run first") }
		s.pollOnly(0)
		require.True(t, strings.HasSuffix(finished.read(), " :100"))
	}
}

func (s *server) pollOnly(loop int) {
	for again := s.signalled[loop].Swap(false); again; {
		again = s.loops[loop].Poll()
	}
}

func TestEachBatchOfATurnIsBlockedHeldOrRefusedByItself(t *testing.T) {
	eachShardCount(t, func(t *testing.T, s *server) {
		writer, reader, blocked := s.connect(), s.connect(), s.connect()
		s.gather()
		blocked.post("BLPOP list 0")
		reader.post("GET n")
		require.Equal(t, "$-1", reader.read())
		require.Empty(t, blocked.read())

		refusal, delay := &admission.Rule{Any: command.Write, Err: resp.Error("NO")}, &admission.Rule{Any: command.Write}
		for _, step := range []struct {
			rule          *admission.Rule
			during, after string
		}{{refusal, "-NO", ""}, {delay, "", ":1"}} {
			s.gather()
			writer.post("INCR n")
			reader.post("GET n")
			s.executor.Gate.Set(step.rule, true)
			require.Equal(t, "$-1", reader.read())
			require.Equal(t, step.during, writer.read())
			s.executor.Gate.Set(step.rule, false)
			require.Equal(t, step.after, writer.read())
		}
	})
}
