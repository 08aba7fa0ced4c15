package network

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestAClientThatHalfClosesGetsAllItsReplies(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			const commands = 2000
			s := start(t, shards)
			for _, network := range []string{"tcp", "unix"} {
				c := s.dial(network)
				var requests strings.Builder
				for i := range commands {
					fmt.Fprintf(&requests, "INCRBY %s:%d %d\r\n", network, i, i)
				}
				c.Write(requests.String() + "*2\r\n$3\r\nDEL\r\n$5\r\ntcp:")
				c.HalfClose()
				for i := range commands {
					expectNext(t, c, fmt.Sprint(":", i))
				}
				c.ExpectClosed()
			}
			s.watcher.Expect(fmt.Sprint(":", 2*commands), "DBSIZE")
			s.awaitClients(0)
		})
	})
}

// leavePending has a client ask for more than its socket holds, and returns the
// function that reads and checks the replies.
func (s *site) leavePending(c *harness.Client) (receive func()) {
	const gets = 48
	value := pattern(256 * kb)
	c.Must("SET", "value", value)
	c.Write(strings.Repeat("GET value\r\n", gets) + "INCR done\r\n")
	harness.Eventually(s.t, "the pipeline has run", func() bool { return s.watcher.Int("EXISTS", "done") == 1 })
	s.awaitNewest("omem", mb)
	return func() {
		for range gets {
			expectValue(s.t, value, c.Receive())
		}
		expectNext(s.t, c, ":1")
	}
}

func TestPendingRepliesOutliveTheEndOfInput(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		for name, end := range map[string]func(c *harness.Client) (last []string){
			"half-close": func(c *harness.Client) []string { c.HalfClose(); return nil },
			"QUIT":       func(c *harness.Client) []string { c.Write("QUIT\r\nPING\r\n"); return []string{"+OK"} },
			"protocol error": func(c *harness.Client) []string {
				c.Write("*x\r\n")
				return []string{"-ERR Protocol error: invalid multibulk length"}
			},
		} {
			t.Run(name, func(t *testing.T) {
				s := start(t, 2)
				c := s.dial("tcp")
				receive := s.leavePending(c)
				last := end(c)
				receive()
				expectNext(t, c, last...)
				c.ExpectClosed()
				s.awaitClients(0)
			})
		}
	})
}

func TestAHalfCloseEndsAtACommandThatWouldBlock(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		c := s.dial("tcp")
		c.Write("RPUSH queue a\r\nBLPOP queue 0\r\nBLPOP queue 0\r\nSET after 1\r\n")
		c.HalfClose()
		expectNext(t, c, ":1", `*2 $"queue" $"a"`)
		c.ExpectClosed()
		s.watcher.Must("RPUSH", "queue", "b")
		s.watcher.Expect(`*1 $"queue"`, "KEYS", "*")
	})
}

func TestSIGTERMSendsPendingRepliesAndExitsCleanly(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			s := start(t, shards)
			blocked, subscriber := s.dial("tcp"), s.dial("unix")
			blocked.Send("BLPOP", "a", "b", 0)
			subscriber.Must("SUBSCRIBE", "news")
			s.awaitFigure("blocked_clients", 1)
			slow := s.dial("tcp")
			receive := s.leavePending(slow)

			s.Signal(syscall.SIGTERM)
			// Were these to close only when the server gives up waiting, it would give
			// up on the slow client too.
			s.watcher.ExpectClosed()
			subscriber.ExpectClosed()
			blocked.ExpectClosed()
			receive()
			slow.ExpectClosed()
			require.Zero(t, s.Wait())
		})
	})
}

func TestSIGTERMDoesNotWaitForEverForAClientThatNeverReads(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		s.leavePending(s.dial("tcp"))
		s.Stop()
	})
}

func TestTimeoutClosesOnlyIdleClients(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		blocked, subscriber := s.dial("tcp"), s.dial("tcp")
		blocked.Send("BLPOP", "queue", 0)
		subscriber.Must("SUBSCRIBE", "news")
		s.awaitFigure("blocked_clients", 1)
		idle := s.dial("unix")
		idle.Must("PING") // listeners accept in no order among them, and deaf must be the newest
		unfinished, deaf := s.dial("tcp"), s.dial("tcp")
		unfinished.Write("*2\r\n$3\r\nGET\r\n")
		s.leavePending(deaf)

		s.watcher.Must("CONFIG", "SET", "timeout", 1)
		s.awaitClients(2)
		idle.ExpectClosed()
		unfinished.ExpectClosed()
		expectCutOff(t, deaf)
		s.watcher.Must("RPUSH", "queue", "job")
		expectNext(t, blocked, `*2 $"queue" $"job"`)
		s.watcher.Expect(":1", "PUBLISH", "news", "hello")
	})
}

func TestTimeoutSparesAClientThatWaitsForASlowCommand(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2, "--enable-debug-command", "yes")
		s.watcher.Must("CONFIG", "SET", "timeout", 1)
		s.watcher.Expect("+OK", "DEBUG", "SLEEP", 2.5)
		s.watcher.Expect("+PONG", "PING")
	})
}
