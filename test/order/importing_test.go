package order

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/test/harness"
)

func TestMaxmemoryNeitherStallsNorEvictsAnImport(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		const keys = 20
		server := start(t, shards)
		client := server.dial(t)
		client.Must("CONFIG", "SET", "maxmemory", 1, "maxmemory-policy", "allkeys-lru")
		server.Barrier(func(c *engine.Exclusive) { c.SetRouting(&admission.Routing{Importing: slot.All()}) })
		applied := make(chan error, keys)
		go func() {
			replayer := server.Sessions.NewReplayer(0)
			for key := range keys {
				applied <- replayer.Apply(harness.Encode("SET", key, "v"))
			}
		}()
		harness.Eventually(t, "every key has arrived", func() bool { return len(applied) == keys })
		for range keys {
			require.NoError(t, <-applied)
		}
		require.Equal(t, "0", client.Info("stats")["evicted_keys"])
	})
}
