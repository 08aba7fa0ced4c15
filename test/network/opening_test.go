package network

import (
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestTheUnixSocketServesTheSameKeys(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2, "--unixsocketperm", "600")
		c := s.dial("unix")
		c.Expect("+OK", "MSET", "a", 1, "b", 2)
		s.watcher.Expect(`*2 $"1" $"2"`, "MGET", "a", "b")
		require.Contains(t, c.Must("CLIENT", "INFO").Text, " addr="+s.socket+":0 ")
		info, err := os.Stat(s.socket)
		require.NoError(t, err)
		require.Equal(t, os.ModeSocket|0o600, info.Mode())
	})
}

func TestTheUnixSocketIsReplacedAfterACrashAndRemovedByAStop(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 1)
		s.Kill()
		require.FileExists(t, s.socket)
		s.Restart()
		s.dial("unix").Expect("+PONG", "PING")
		s.Stop()
		require.NoFileExists(t, s.socket)
	})
}

func TestClientsPastMaxclientsAreRefusedUntilOneLeaves(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		eachNetwork(t, func(t *testing.T, network string) {
			s := start(t, 2)
			s.watcher.Must("CONFIG", "SET", "maxclients", 2)
			last := s.dial(network)
			last.Expect("+PONG", "PING")

			extra := s.dial(network)
			expectNext(t, extra, "-ERR max number of clients reached")
			extra.ExpectClosed()
			require.Equal(t, 1, s.figure("rejected_connections"))

			last.Close()
			s.awaitClients(0)
			s.dial(network).Expect("+PONG", "PING")
		})
	})
}

func TestARefusedClientThatHasAlreadyGoneRunsNothing(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		eachNetwork(t, func(t *testing.T, network string) {
			const refused = 8
			s := start(t, 2)
			s.watcher.Must("CONFIG", "SET", "maxclients", 1)
			s.whileStopped(func() {
				for range refused {
					c := s.dial(network)
					_ = c.TryWrite(harness.Encode("SET", "k", 1)) // a signal takes a moment, so the refusal may come first
					vanish(c)
				}
			})
			s.awaitFigure("rejected_connections", refused)
			s.watcher.Expect(":0", "DBSIZE")
			s.Stop()
		})
	})
}
