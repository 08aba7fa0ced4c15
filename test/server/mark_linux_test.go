package server

import (
	"fmt"
	"os/exec"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestConnectionsHaveTheSocketMarkOrTheLogSaysWhyNot(t *testing.T) {
	t.Parallel()
	ss := harness.Need(t, "ss")
	s := harness.Darter(t, 1, "--socket-mark-id", "42")
	s.Dial(t).Must("PING")
	probe, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	require.NoError(t, err)
	defer syscall.Close(probe)
	if syscall.SetsockoptInt(probe, syscall.SOL_SOCKET, syscall.SO_MARK, 1) != nil {
		require.Contains(t, s.Log(), "socket-mark-id has no effect")
		return
	}
	sockets, err := exec.CommandContext(t.Context(), ss, "--tcp", "--extended", "state", "established", fmt.Sprint("sport = :", s.Port)).Output()
	require.NoError(t, err)
	require.Contains(t, string(sockets), "fwmark:0x2a")
}
