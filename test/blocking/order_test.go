package blocking

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// scene is a server, and a client of it that never blocks.
type scene struct {
	*harness.Client
	t      *testing.T
	server *harness.Server
}

func eachScene(t *testing.T, test func(t *testing.T, s scene)) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		test(t, scene{server.Dial(t), t, server})
	})
}

func (s scene) blocked() int {
	n, err := strconv.Atoi(s.Info("clients")["blocked_clients"])
	require.NoError(s.t, err)
	return n
}

func (s scene) awaitBlocked(n int) {
	harness.Eventually(s.t, fmt.Sprint(n, " blocked clients"), func() bool { return s.blocked() == n })
}

// block sends a pipeline on a new connection, and waits until it has blocked.
func (s scene) block(commands ...string) *harness.Client {
	client, before := s.server.Dial(s.t), s.blocked()
	client.Write(strings.Join(commands, "\r\n") + "\r\n")
	s.awaitBlocked(before + 1)
	return client
}

func (s scene) expectReplies(client *harness.Client, replies ...string) {
	s.t.Helper()
	for _, want := range replies {
		require.Equal(s.t, want, client.Receive().String())
	}
}

func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = prefix + strconv.Itoa(i)
	}
	return names
}

// elementsOf returns the elements in the reply of any blocking list command.
func elementsOf(reply harness.Reply) []string {
	switch {
	case reply.Null:
		return nil
	case reply.Kind != '*':
		return []string{reply.Text}
	case reply.Elems[1].Kind == '*':
		return reply.Elems[1].Strings()
	}
	return []string{reply.Elems[1].Text}
}

func TestWaitersAreServedInTheOrderInWhichTheyCame(t *testing.T) {
	forms := []string{"BLPOP q other%d 0", "BLMOVE q other%d LEFT LEFT 0", "BLMPOP 0 2 other%d q LEFT"}
	elements := numbered("e", 15)
	eachScene(t, func(t *testing.T, s scene) {
		var separately [][]string
		for _, element := range elements {
			separately = append(separately, []string{"RPUSH", "q", element})
		}
		for _, pushes := range [][][]string{{append([]string{"RPUSH", "q"}, elements...)}, separately} {
			var waiters []*harness.Client
			for i := range elements {
				waiters = append(waiters, s.block(fmt.Sprintf(forms[i%len(forms)], i)))
			}
			s.Pipeline(pushes...)
			for i, waiter := range waiters {
				require.Equal(t, elements[i:i+1], elementsOf(waiter.Receive()))
			}
			s.Expect(":5", "DEL", "q", numbered("other", len(elements)))
		}
	})
}

func TestWaiterOnManyKeysIsServedOnceByAnyOfThem(t *testing.T) {
	keys := numbered("k", 10)
	eachScene(t, func(t *testing.T, s scene) {
		for i, key := range keys {
			waiter := s.block("BRPOP " + strings.Join(keys, " ") + " 0")
			s.Expect(":1", "RPUSH", key, "first")
			next := keys[(i+1)%len(keys)]
			s.Expect(":1", "RPUSH", next, "second")
			s.expectReplies(waiter, fmt.Sprintf(`*2 $%q $"first"`, key))
			s.Expect(`$"second"`, "LPOP", next)
		}
	})
}

func TestPushRunsThroughAChainOfMovesBeforeThePushersNextCommand(t *testing.T) {
	keys := numbered("k", 9)
	eachScene(t, func(t *testing.T, s scene) {
		var movers []*harness.Client
		for i := range keys[1:] {
			movers = append(movers, s.block(fmt.Sprintf("BRPOPLPUSH %s %s 0", keys[i], keys[i+1])))
		}
		replies := s.Pipeline([]string{"RPUSH", keys[0], "e"}, []string{"LPOP", keys[len(keys)-1]})
		require.Equal(t, `$"e"`, replies[1].String())
		for _, mover := range movers {
			s.expectReplies(mover, `$"e"`)
		}
		s.Expect(":0", "EXISTS", keys)
	})
}

func TestLatecomerCannotOvertakeAWaitingMove(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		for _, key := range numbered("k", 10) {
			mover := s.block("BLMOVE " + key + " done LEFT LEFT 0")
			replies := s.Pipeline([]string{"RPUSH", key, "e"}, []string{"LPOP", key})
			require.True(t, replies[1].Null)
			s.expectReplies(mover, `$"e"`)
		}
	})
}

func TestBlockedPipelineRepliesInOrderAsFarAsItHasCome(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		waiter := s.block("INCR a", "INCR b", "BLMOVE todo doing LEFT RIGHT 0", "INCR a", "BLPOP none 0.001",
			"INCR c", "BLPOP x y z 0", "LRANGE doing 0 -1")
		s.expectReplies(waiter, ":1", ":1")
		s.Expect(`*2 $"1" $nil`, "MGET", "a", "c")
		waiter.Send("ECHO", "sent while blocked")
		s.Must("RPUSH", "todo", "job")
		s.expectReplies(waiter, `$"job"`, ":2", "*nil", ":1")
		s.awaitBlocked(1)
		s.Must("RPUSH", "z", "last")
		s.expectReplies(waiter, `*2 $"z" $"last"`, `*1 $"job"`, `$"sent while blocked"`)
	})
}

func TestWaiterThatHasLeftTakesNothing(t *testing.T) {
	eachScene(t, func(t *testing.T, s scene) {
		gone := []*harness.Client{s.block("BLPOP a b q 0", "SET ran 1"), s.block("BLMOVE q done LEFT LEFT 0")}
		s.Expect("*nil", "BLMPOP", "0.001", 2, "a", "q", "LEFT")
		patient := s.block("BLPOP q 0")
		for _, client := range gone {
			client.Close()
		}
		s.awaitBlocked(1)
		s.Must("RPUSH", "q", "first", "second")
		s.expectReplies(patient, `*2 $"q" $"first"`)
		s.Expect(`*1 $"second"`, "LRANGE", "q", 0, -1)
		s.Expect(":0", "EXISTS", "done", "ran")
	})
}
