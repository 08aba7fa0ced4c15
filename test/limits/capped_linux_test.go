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
	c.leave(room)
	return c
}

// leave caps the server at so many bytes more than it has mapped.
func (c capped) leave(bytes uint64) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.Pid()))
	require.NoError(c.t, err)
	_, rest, _ := strings.Cut(string(status), "VmData:")
	var mapped uint64
	_, err = fmt.Sscan(rest, &mapped)
	require.NoError(c.t, err)
	c.limitTo(mapped*kb + bytes)
}

// limitTo sets the server's ulimit -d.
func (c capped) limitTo(bytes uint64) {
	var limit unix.Rlimit
	require.NoError(c.t, unix.Prlimit(c.Pid(), unix.RLIMIT_DATA, nil, &limit))
	limit.Cur = bytes
	require.NoError(c.t, unix.Prlimit(c.Pid(), unix.RLIMIT_DATA, &limit, nil))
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
