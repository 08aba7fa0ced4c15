package network

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/test/harness"
)

// mappedBytes counts memory that has been asked for, whether or not it was touched.
func (s *site) mappedBytes() int {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", s.Pid()))
	require.NoError(s.t, err)
	return s.number(strings.Fields(string(statm))[0]) * os.Getpagesize()
}

func (s *site) descriptors() int {
	open, err := os.ReadDir(fmt.Sprintf("/proc/%d/fd", s.Pid()))
	require.NoError(s.t, err)
	return len(open)
}

func TestMemoryFollowsTheBytesReceivedAndNotADeclaredLength(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		const clients = 32
		s := start(t, 2)
		before := s.mappedBytes()
		for i := range clients {
			request := []string{"*2\r\n$4\r\nECHO\r\n$536870912\r\n", "*2147483647\r\n$100000\r\n"}[i%2] + pattern(80*kb)
			c := s.dial("tcp")
			c.Must("PING")
			c.Write(request)
			s.awaitNewest("qbuf", len(request))
		}
		// They declare over 8 GB. The margin is for new threads, whose stacks and C heaps count.
		require.Less(t, s.mappedBytes()-before, 2048*mb)
	})
}

func TestNoWayOfLeavingKeepsADescriptor(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		before := s.descriptors()
		for _, leave := range []func(c *harness.Client){
			vanish,
			func(c *harness.Client) { c.HalfClose(); vanish(c) },
			func(c *harness.Client) { c.HalfClose(); expectCutOff(t, c) },
			func(c *harness.Client) { c.HalfClose(); s.watcher.Expect(":1", "CLIENT", "KILL", "TYPE", "normal") },
		} {
			s.watcher.Must("DEL", "done")
			c := s.dial("tcp")
			s.leavePending(c)
			leave(c)
			s.awaitClients(0)
		}
		harness.Eventually(t, "the descriptors are closed", func() bool { return s.descriptors() <= before })
	})
}

func TestRunningOutOfDescriptorsPasses(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		const room = 8
		s := start(t, 2)
		limit := uint64(s.descriptors() + room)
		require.NoError(t, unix.Prlimit(s.Pid(), unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: limit, Max: limit}, nil))
		var crowd []*harness.Client
		for range 2 * room {
			crowd = append(crowd, s.dial("tcp"))
		}
		harness.Eventually(t, "the server says why", func() bool { return strings.Contains(s.Log(), "too many open files") })
		crowd[0].Expect("+PONG", "PING")
		for _, c := range crowd {
			c.Close()
		}
		harness.Eventually(t, "a new client is served", func() bool {
			reply, _ := s.dial("tcp").Try("PING")
			return reply.Text == "PONG"
		})
	})
}
