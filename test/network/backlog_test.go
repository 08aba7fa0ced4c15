package network

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	// heldBackAt is how many bytes of unsent replies stop a client's commands.
	heldBackAt = 16 * mb
	floodGets  = 256
	floodSets  = 64
)

var floodValue = pattern(128 * kb)

// flood starts a server, and a client that sends without reading until the server
// neither runs its commands nor reads from it. The channel gives the write's result.
func flood(t *testing.T, shards int, network string) (*site, *harness.Client, <-chan error) {
	s := start(t, shards, "--client-query-buffer-limit", "1mb")
	c := s.dial(network)
	c.Must("SET", "value", floodValue)
	requests := strings.Repeat("GET value\r\nINCR ran\r\n", floodGets) + strings.Repeat(string(harness.Encode("SET", "filler", floodValue)), floodSets)
	written := make(chan error, 1)
	go func() { written <- c.TryWrite([]byte(requests)) }()
	s.awaitNewest("omem", heldBackAt)
	s.awaitNewest("qbuf", mb+1)
	return s, c, written
}

func TestAClientThatDoesNotReadIsHeldBackUntilItDoes(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		for _, run := range []struct {
			shards  int
			network string
		}{{1, "tcp"}, {2, "unix"}, {5, "tcp"}} {
			t.Run(fmt.Sprint(run), func(t *testing.T) {
				s, c, written := flood(t, run.shards, run.network)
				for i := range 100 {
					s.watcher.Expect(fmt.Sprint(":", i+1), "INCR", "other")
				}
				require.Less(t, int(s.watcher.Int("INCRBY", "ran", 0)), floodGets)
				require.Less(t, s.newest("omem"), heldBackAt+4*mb)
				require.Less(t, s.newest("qbuf"), 2*mb)

				for i := range floodGets {
					expectValue(t, floodValue, c.Receive())
					expectNext(t, c, fmt.Sprint(":", i+1))
				}
				for range floodSets {
					expectNext(t, c, "+OK")
				}
				require.NoError(t, <-written)
				c.Expect("+PONG", "PING")
			})
		}
	})
}

func TestAHeldBackClientThatVanishesHasItsCommandsRun(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		eachNetwork(t, func(t *testing.T, network string) {
			s, c, _ := flood(t, 2, network)
			vanish(c)
			s.awaitClients(0)
			s.watcher.Expect(fmt.Sprintf(`$"%d"`, floodGets), "GET", "ran")
		})
	})
}

func TestAHeldBackClientCanBeKilled(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s, c, _ := flood(t, 2, "tcp")
		s.watcher.Expect(":1", "CLIENT", "KILL", "TYPE", "normal")
		expectCutOff(t, c)
		s.awaitClients(0)
		s.watcher.Expect(":0", "EXISTS", "filler")
	})
}

func TestAClientMaySendAWholePipelineBeforeItReads(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		const echoes = 256
		c := start(t, 2).dial("tcp")
		c.Write(strings.Repeat(string(harness.Encode("ECHO", floodValue)), echoes))
		for range echoes {
			expectValue(t, floodValue, c.Receive())
		}
	})
}

func TestAClientThatHasNotLoggedInIsHeldBackEarly(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		s.watcher.Must("CONFIG", "SET", "requirepass", "secret")
		c := s.dial("unix")
		c.Do("PING")
		// Each is answered with an error that quotes it.
		requests := []byte(strings.Repeat("unknown "+pattern(120)+"\r\n", 48_000))
		written := make(chan error, 1)
		go func() { written <- c.TryWrite(requests) }()
		harness.Eventually(t, "the client is held back", func() bool { return len(written) > 0 || s.newest("qbuf") > mb })
		require.Less(t, s.newest("omem")+s.newest("qbuf"), 3*mb)
		require.Empty(t, written)
	})
}

func TestRepliesPastAnOutputLimitCloseTheirClient(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		s.watcher.Must("SET", "value", floodValue)
		for i, over := range []struct{ limits, requests string }{
			{"normal 2mb 0 0", strings.Repeat("GET value\r\n", 128)},
			{"normal 2mb 0 0", "MGET" + strings.Repeat(" value other", 32) + "\r\n"},
			{"normal 0 1mb 1", strings.Repeat("GET value\r\n", 128)},
		} {
			s.watcher.Must("CONFIG", "SET", "client-output-buffer-limit", over.limits)
			c := s.dial("tcp")
			c.Write(over.requests)
			s.awaitFigure("client_output_buffer_limit_disconnections", i+1)
			expectCutOff(t, c)
			expectValue(t, floodValue, s.watcher.Do("GET", "value"))
		}
		s.awaitClients(0)
	})
}

func TestAClientThatCatchesUpInTimePassesTheSoftLimitUnharmed(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2, "--client-output-buffer-limit", "normal 0 1mb 60")
		c := s.dial("tcp")
		s.leavePending(c)()
		c.Expect("+PONG", "PING")
	})
}

func TestAClientThatCanNeitherSendNorBeSentToIsClosedInTheEnd(t *testing.T) {
	harness.Soak(t)
	harness.EachBackend(t, func(t *testing.T) {
		s, _, _ := flood(t, 2, "tcp")
		gone := func() bool { return s.figure("connected_clients") == 1 }
		// The server waits a minute, which is twice a poll's patience.
		for polls := 1; !harness.Poll(gone); polls++ {
			require.Less(t, polls, 3, "the client is still there")
		}
		require.Contains(t, s.Log(), "reads no replies")
	})
}

func TestAClientThatHasNotLoggedInGetsEveryReplyToALongPipeline(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		const requests = 700
		s := start(t, 1)
		s.watcher.Must("CONFIG", "SET", "requirepass", "secret")
		c := s.dial("unix")
		s.whileStopped(func() { c.Write(strings.Repeat("unknown "+pattern(80)+"\r\n", requests)) })
		for range requests {
			require.True(t, c.Receive().IsError())
		}
	})
}

// Replies that nobody can receive leave no backlog, whose end would wake the session.
func TestAClientThatVanishesBeforeHugeRepliesLeavesNoSessionBehind(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 1)
		s.watcher.Must("SETRANGE", "huge", heldBackAt, "x")
		c := s.dial("unix")
		c.Must("PING")
		s.whileStopped(func() {
			c.Write(strings.Repeat("GET huge\r\n", 4) + "INCR ran\r\n")
			vanish(c)
		})
		s.awaitClients(0)
		s.watcher.Expect(`$"1"`, "GET", "ran")
	})
}
