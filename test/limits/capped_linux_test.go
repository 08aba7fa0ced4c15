package limits

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/test/harness"
)

const (
	kb = 1 << 10
	mb = 1 << 20
	// room is what a server may map beyond what it has when idle.
	room = 160 * mb
)

// capped is a server that cannot have more than room, and a client of it.
type capped struct {
	*harness.Server
	*harness.Client
	t *testing.T
}

func start(t *testing.T, shards int, flags ...string) capped {
	if harness.Race {
		t.Skip("the race detector's own memory would count")
	}
	server := harness.Darter(t, shards, append(flags, "--save", "")...)
	c := capped{server, server.Dial(t), t}
	c.Must("MSET", numbered("warm", 100)) // every shard maps its first chunk
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", server.Pid()))
	require.NoError(t, err)
	_, rest, _ := strings.Cut(string(status), "VmData:")
	var idle uint64
	_, err = fmt.Sscan(rest, &idle)
	require.NoError(t, err)
	limit := idle*kb + room
	require.NoError(t, unix.Prlimit(server.Pid(), unix.RLIMIT_DATA, &unix.Rlimit{Cur: limit, Max: limit}, nil))
	return c
}

// expectClosedBy requires that the commands get their own connection closed, and harm no other.
func (c capped) expectClosedBy(t *testing.T, commands ...[]string) {
	client := c.Dial(t)
	_, err := client.TryPipeline(commands...)
	require.True(t, harness.IsClosed(err), "want a closed connection, got %v", err)
	c.Expect("+PONG", "PING")
}

func numbered(prefix string, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i))
	}
	return names
}

// repeated returns the words of head, and then n times those of tail.
func repeated(head string, n int, tail ...string) []string {
	return append(strings.Fields(head), slices.Repeat(tail, n)...)
}

func transaction(n int, command string) [][]string {
	return slices.Concat([][]string{{"MULTI"}}, slices.Repeat([][]string{strings.Fields(command)}, n), [][]string{{"EXEC"}})
}
