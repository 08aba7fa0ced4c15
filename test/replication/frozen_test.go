package replication

import (
	"bufio"
	"fmt"
	"net"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestReplicaCanLeaveAPrimaryThatFreezesInItsSnapshot(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	replica := harness.Darter(t, 2).Dial(t)
	replica.Must("SET", "own", 1)
	replica.Must("SAVE")
	replica.Must("REPLICAOF", "127.0.0.1", listener.Addr().(*net.TCPAddr).Port)
	conn, err := listener.Accept()
	require.NoError(t, err)
	defer conn.Close()
	for in := bufio.NewReader(conn); ; fmt.Fprint(conn, "+OK\r\n") {
		request, err := harness.ReadReply(in)
		require.NoError(t, err)
		if request.Elems[0].Text == "PSYNC" {
			break
		}
	}
	fmt.Fprintf(conn, "+FULLRESYNC %s 0\r\n$1000\r\nREDIS0010", strings.Repeat("a", 40))
	harness.Eventually(t, "it is loading", func() bool { return strings.HasPrefix(replica.Do("GET", "own").Text, "LOADING") })
	replica.Expect("+OK", "REPLICAOF", "NO", "ONE")
	replica.Expect(":2", "INCR", "own")
}
