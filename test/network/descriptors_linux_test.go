package network

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// startWithOpenFiles starts a server of two shards under limits of the form soft:hard.
func startWithOpenFiles(t *testing.T, limits string, flags ...string) *harness.Server {
	return harness.Start(t, harness.Launch{
		Path: harness.Binary(t), Flags: append([]string{"--shards", "2", "--io-backend", harness.Backend(t)}, flags...),
		Under: []string{harness.Need(t, "prlimit"), "--nofile=" + limits},
	})
}

func TestMaxClientsIsLoweredToLeaveDescriptorsForSaves(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		const limit, room = 512, 310
		server := startWithOpenFiles(t, strconv.Itoa(limit), "--appendonly", "yes")
		client := server.Dial(t)
		require.Contains(t, server.Log(), "lowered maxclients")
		client.Expect(`*2 $"maxclients" $"310"`, "CONFIG", "GET", "maxclients")
		client.Expect("-ERR CONFIG SET failed (possibly related to argument 'maxclients') - "+
			"The operating system is not able to handle the specified number of clients, try with 310", "CONFIG", "SET", "maxclients", room+1)
		client.Expect("+OK", "CONFIG", "SET", "maxclients", room-1)
		client.Expect("+OK", "CONFIG", "SET", "maxclients", room)

		harness.Eventually(t, "it has no other client", func() bool { return client.Info("clients")["connected_clients"] == "1" })
		for range room - 1 {
			server.Dial(t).Expect("+PONG", "PING")
		}
		for range limit - room {
			require.Equal(t, "-ERR max number of clients reached", server.Dial(t).Receive().String())
		}
		client.Expect("+OK", "SET", "k", "v")
		client.Expect("+OK", "SAVE")
		require.NotContains(t, server.Log(), "too many open files")
	})
}

func TestALowSoftLimitOnOpenFilesIsRaised(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		server := startWithOpenFiles(t, "64:1024", "--maxclients", "800")
		client := server.Dial(t)
		client.Expect(`*2 $"maxclients" $"800"`, "CONFIG", "GET", "maxclients")
		client.Expect("+OK", "CONFIG", "SET", "maxclients", 822)
		for range 100 {
			server.Dial(t).Expect("+PONG", "PING")
		}
	})
}
