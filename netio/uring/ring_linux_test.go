package uring

import (
	"bytes"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

func open(t *testing.T) *Ring {
	r, err := Open()
	if err != nil {
		// A fault of the ring itself must not pass for a refusal.
		require.Regexp(t, "^io_uring_setup|needs Linux|not permitted|permission denied|not implemented", err.Error())
		t.Skipf("this system allows no io_uring: %v", err)
	}
	t.Cleanup(r.Close)
	return r
}

// pair returns the ends of a connection. They block, which a send must not.
func pair(t *testing.T) (near, far int) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM, 0)
	require.NoError(t, err)
	t.Cleanup(func() {
		unix.Close(ends[0])
		unix.Close(ends[1])
	})
	return ends[0], ends[1]
}

// drain returns all that has arrived.
func drain(fd int) (all []byte) {
	buf := make([]byte, 4096)
	for {
		n, _, _ := unix.Recvfrom(fd, buf, unix.MSG_DONTWAIT)
		if n <= 0 {
			return all
		}
		all = append(all, buf[:n]...)
	}
}

func sendAll(t *testing.T, r *Ring, sends []Send) {
	made, err := r.Send(sends)
	require.NoError(t, err)
	require.Equal(t, len(sends), made)
}

func TestEachSocketGetsItsOwnBytesAsTheQueuesWrapAround(t *testing.T) {
	r := open(t)
	var near, far [MaxSends]int
	for i := range near {
		near[i], far[i] = pair(t)
	}
	for round, count := range []int{0, 1, MaxSends, 2, MaxSends - 1, MaxSends, 77, MaxSends} {
		sends := make([]Send, count)
		for i := range sends {
			sends[i] = Send{FD: near[i], Data: fmt.Append(nil, round, "-", i)}
		}
		sendAll(t, r, sends)
		for i, s := range sends {
			require.NoError(t, s.Err)
			require.Len(t, s.Data, s.Sent)
			require.Equal(t, s.Data, drain(far[i]))
		}
	}
}

func TestAFullSocketTakesAPartAndThenNothing(t *testing.T) {
	r := open(t)
	near, far := pair(t)
	require.NoError(t, unix.SetsockoptInt(near, unix.SOL_SOCKET, unix.SO_SNDBUF, 16<<10))
	sends := []Send{{FD: near, Data: bytes.Repeat([]byte("0123456"), 100_000)}}
	sendAll(t, r, sends)
	first := sends[0]
	require.NoError(t, first.Err)
	require.Less(t, first.Sent, len(first.Data))

	sendAll(t, r, sends)
	require.ErrorIs(t, sends[0].Err, unix.EAGAIN)
	require.Zero(t, sends[0].Sent)
	require.Equal(t, first.Data[:first.Sent], drain(far))
	require.Empty(t, drain(far), "the kernel does not try again when there is room")
}

func TestAFailedSendDoesNotStopThoseAfterIt(t *testing.T) {
	r := open(t)
	shut, _ := pair(t)
	require.NoError(t, unix.Shutdown(shut, unix.SHUT_WR))
	near, far := pair(t)
	data := bytes.Repeat([]byte("x"), 100)
	sends := []Send{{FD: shut, Data: data}, {FD: -1, Data: data}, {FD: r.fd, Data: data}, {FD: near, Data: data}}
	sendAll(t, r, sends)
	require.ErrorIs(t, sends[0].Err, unix.EPIPE)
	require.ErrorIs(t, sends[1].Err, unix.EBADF)
	require.Error(t, sends[2].Err)
	require.NoError(t, sends[3].Err)
	require.Equal(t, data, drain(far))
}

func TestARingThatCannotBeEnteredSaysThatItSentNothing(t *testing.T) {
	r := open(t)
	near, far := pair(t)
	broken := *r
	broken.fd = near
	made, err := broken.Send([]Send{{FD: near, Data: bytes.Repeat([]byte("x"), 100)}})
	require.ErrorContains(t, err, "io_uring_enter")
	require.Zero(t, made)
	require.Empty(t, drain(far))
}
