package replication

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestAReplicaRedirectsTheClientsThatAskForIt(t *testing.T) {
	t.Parallel()
	first, second := harness.Darter(t, 2), harness.Darter(t, 3)
	primary, replica := first.Dial(t), second.Dial(t)
	replica.Must("REPLICAOF", "127.0.0.1", first.Port)
	primary.Must("SET", "k", "v")
	harness.AwaitReplica(t, primary, replica)
	capable := func(s *harness.Server) *harness.Client {
		c := s.Dial(t)
		c.Expect("+OK", "CLIENT", "CAPA", "redirect")
		return c
	}

	c, toFirst := capable(second), fmt.Sprint("-REDIRECT 127.0.0.1:", first.Port)
	c.Expect(toFirst, "GET", "k")
	c.Expect(toFirst, "SET", "k", "w")
	c.Expect(toFirst, "DBSIZE")
	c.Expect("+PONG", "PING")
	c.Expect("+OK", "READONLY")
	c.Expect(`$"v"`, "GET", "k")
	c.Expect("+OK", "MULTI")
	c.Expect(toFirst, "SET", "k", "w")
	c.Expect("-EXECABORT Transaction discarded because of previous errors.", "EXEC")
	replica.Must("CONFIG", "SET", "replica-read-only", "no")
	c.Expect(toFirst, "SET", "k", "w")
	replica.Must("CONFIG", "SET", "replica-read-only", "yes")
	replica.Expect(`$"v"`, "GET", "k")
	replica.Expect("-READONLY You can't write against a read only replica.", "SET", "k", "w")

	// A failover redirects those that are blocked, paused or in a transaction.
	blocked, paused, queued := capable(first), capable(first), capable(first)
	blocked.Send("BLPOP", "list", 0)
	harness.Eventually(t, "one client blocks", func() bool { return primary.Info("clients")["blocked_clients"] == "1" })
	queued.Must("MULTI")
	queued.Must("SET", "k", "queued")
	primary.Must("CLIENT", "PAUSE", 600_000, "WRITE")
	paused.Send("SET", "k", "paused")
	harness.Eventually(t, "another is paused", func() bool { return primary.Info("clients")["blocked_clients"] == "2" })
	replica.Must("REPLICAOF", "NO", "ONE")
	primary.Must("REPLICAOF", "127.0.0.1", second.Port)
	primary.Must("CLIENT", "UNPAUSE")
	toSecond := fmt.Sprint("-REDIRECT 127.0.0.1:", second.Port)
	require.Equal(t, toSecond, blocked.Receive().String())
	require.Equal(t, toSecond, paused.Receive().String())
	queued.Expect(toSecond, "EXEC")
	c.Expect("+OK", "SET", "k", "w")
}
