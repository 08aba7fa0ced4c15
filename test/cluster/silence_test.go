package cluster

import (
	"net"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// A handshake for every report would keep an overloaded cluster from ever electing a leader.
func TestAVoterThatDoesNotAnswerIsNotFloodedWithConnections(t *testing.T) {
	harness.Soak(t)
	const timeout, connections = 1500 * time.Millisecond, 16
	founder := harness.Darter(t, 1, "--cluster-enabled", "yes", "--save", "")
	other := harness.Darter(t, 1, "--cluster-join", founder.Addr, "--save", "")
	harness.Eventually(t, "the node has joined", func() bool { return other.ClusterInfo()["cluster_known_nodes"] == "2" })
	founder.Kill()
	silent, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(founder.Port+10000)))
	require.NoError(t, err)
	defer silent.Close()

	start := time.Now()
	require.NoError(t, silent.(*net.TCPListener).SetDeadline(start.Add(harness.Patience)))
	for range connections {
		conn, err := silent.Accept()
		require.NoError(t, err)
		defer conn.Close()
	}
	require.Greater(t, time.Since(start), timeout*3/2)
}
