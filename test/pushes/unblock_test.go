package pushes

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestUnblockEndsAWaitAndTakesNothing(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		server := harness.Darter(t, shards)
		waiter, admin := server.Dial(t), server.Dial(t)
		id := waiter.Int("CLIENT", "ID")
		for reason, want := range map[string]string{"TIMEOUT": "*nil", "ERROR": "-UNBLOCKED client unblocked via CLIENT UNBLOCK"} {
			waiter.Send("BZPOPMIN", "a", "b", 0)
			harness.Eventually(t, "the client to block", func() bool {
				return strings.Contains(admin.Do("CLIENT", "LIST", "ID", id).Text, " flags=b ")
			})
			admin.Expect(":1", "CLIENT", "UNBLOCK", id, reason)
			require.Equal(t, want, waiter.Receive().String())
			admin.Expect(":0", "CLIENT", "UNBLOCK", id)
		}
		admin.Must("ZADD", "a", 1, "m")
		waiter.Expect(":1", "ZCARD", "a")
	})
}
