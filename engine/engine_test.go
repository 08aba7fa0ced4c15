package engine_test

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/session"
)

const (
	shards   = 3
	patience = 20 * time.Second
)

// start runs an engine that has the commands for lists, with a goroutine for each loop.
func start(t *testing.T, e *engine.Engine) *engine.Engine {
	lists.Register(e.Commands)
	var options []engine.ShardOptions
	var signals []chan struct{}
	for range shards {
		signal := make(chan struct{}, 1)
		signals = append(signals, signal)
		options = append(options, engine.ShardOptions{Signal: func() { pace.Signal(signal) }})
	}
	for i, loop := range e.Start(options) {
		go func() {
			for {
				select {
				case <-t.Context().Done():
					return
				case <-signals[i]:
				}
				if loop.Poll() {
					pace.Signal(signals[i])
				}
			}
		}()
	}
	t.Cleanup(e.Stop)
	return e
}

// send sends a request from a new client, and returns a function that waits for the first line of its reply.
func send(t *testing.T, e *engine.Engine, request string) (reply func() string) {
	pipe, err := e.Sessions.NewPipe(session.Peer{Local: true})
	require.NoError(t, err)
	_, err = io.WriteString(pipe, request+"\r\n")
	require.NoError(t, err)
	return func() string {
		defer time.AfterFunc(patience, func() { pipe.Close() }).Stop()
		line, err := bufio.NewReader(pipe).ReadString('\n')
		require.NoError(t, err)
		return strings.TrimSpace(line)
	}
}

func awaitSession(t *testing.T, e *engine.Engine, test func(*session.Session) bool) {
	require.Eventually(t, func() bool { return slices.ContainsFunc(e.Sessions.All(), test) }, patience, time.Millisecond)
}

func TestATaskHoldsItsShardsAndOnlyABarrierGetsAnExclusive(t *testing.T) {
	e := start(t, engine.New())
	var visits, exclusives [shards]atomic.Int32
	task := func(c *engine.Call) {
		for shard := range c.Shards() {
			visits[shard].Add(1)
			if c.Exclusive() != nil {
				exclusives[shard].Add(1)
			}
		}
	}
	finished := make(chan struct{}, 2)
	done := func() { finished <- struct{}{} }
	e.OnShard(1, task, done)
	e.OnEachShard(task, done)
	<-finished
	<-finished
	e.Barrier(func(c *engine.Exclusive) { task(c.Call) })
	for shard, want := range []int32{2, 3, 2} {
		require.Equal(t, want, visits[shard].Load())
		require.EqualValues(t, 1, exclusives[shard].Load())
	}
}

func TestAHandlerThatNeedsEveryShardNeverRunsWithFewer(t *testing.T) {
	e := engine.New()
	handler := engine.HandleExclusive(func(c *engine.Exclusive) error { return c.Reply.Bit(c.Session() != nil) })
	e.Commands.Register(command.Family{},
		&command.Row{Name: "right", Arity: 1, Class: command.AllShards, Run: handler},
		&command.Row{Name: "wrong", Arity: 2, Keys: command.FirstKey, Run: handler})
	start(t, e)
	require.Contains(t, send(t, e, "wrong key")(), "-ERR internal error")
	require.Equal(t, ":1", send(t, e, "right")())
}

func TestLiftingAnEnforcedRuleLetsItsClientsGoOn(t *testing.T) {
	e, pause := start(t, engine.New()), &admission.Rule{Any: admission.Writes}
	e.Barrier(func(c *engine.Exclusive) { c.Enforce(pause, true) })
	pushed := send(t, e, "rpush list x")
	require.Equal(t, ":0", send(t, e, "llen list")())
	e.Barrier(func(c *engine.Exclusive) { c.Enforce(pause, false) })
	require.Equal(t, ":1", pushed())
}

func TestAServerThatBecomesAReplicaUnblocksItsClients(t *testing.T) {
	e := start(t, engine.New())
	popped := send(t, e, "blpop list 0")
	awaitSession(t, e, func(s *session.Session) bool { return s.Waiter() != nil })
	e.Barrier(func(c *engine.Exclusive) { c.SetRole(admission.ReadOnlyReplica) })
	require.Contains(t, popped(), "-UNBLOCKED")
	require.Contains(t, send(t, e, "rpush list x")(), "-READONLY")
}

func TestEachLayerIsPreparedOnceAndAllBeforeAnyStarts(t *testing.T) {
	e := engine.New()
	var calls []string
	for _, layer := range []string{"a", "b"} {
		e.Hook(engine.Hooks{
			Prepare: func() error {
				calls = append(calls, "prepare "+layer)
				return nil
			},
			Start: func() { calls = append(calls, "start "+layer) },
		})
	}
	require.NoError(t, e.Prepare())
	start(t, e)
	require.Equal(t, []string{"prepare a", "prepare b", "start a", "start b"}, calls)
}

func TestALayerThatFailsToPrepareKeepsTheEngineFromStarting(t *testing.T) {
	e, failure := engine.New(), errors.New("no such file")
	e.Hook(engine.Hooks{Prepare: func() error { return failure }})
	require.Equal(t, failure, e.Prepare())
	require.PanicsWithValue(t, failure, func() { start(t, e) })
}

func TestAChoreRunsOnEachShardUntilItIsNoLongerDue(t *testing.T) {
	e := engine.New()
	left := [shards]int{5, 0, 300}
	e.Hook(engine.Hooks{
		ChoreDue: func(c *engine.Call) bool { return left[c.Host()] > 0 },
		Chore:    func(c *engine.Call) { left[c.Host()]-- },
	})
	start(t, e)
	require.Eventually(t, func() (done bool) {
		e.Barrier(func(*engine.Exclusive) { done = left == [shards]int{} })
		return done
	}, patience, time.Millisecond)
}
