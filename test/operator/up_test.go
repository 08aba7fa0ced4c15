package operator

import (
	"bufio"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func isFree(port int) bool {
	listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
	return err == nil && listener.Close() == nil
}

func areFree(first, ports int) bool { return ports == 0 || isFree(first) && areFree(first+1, ports-1) }

func TestALocalClusterEndsWithItsLauncher(t *testing.T) {
	t.Parallel()
	nodes, port, dir := harness.Rounds(2, 6), 0, t.TempDir()
	harness.Eventually(t, "a run of ports is free", func() bool { port = harness.FreePort(t); return areFree(port, 2*nodes) })
	command := func(flags ...string) *exec.Cmd {
		return exec.Command(harness.Binary(t), append([]string{"cluster", "up", "--nodes", strconv.Itoa(nodes),
			"--port", strconv.Itoa(port), "--http-port", strconv.Itoa(port + nodes), "--dir", dir}, flags...)...)
	}
	up := func() (*exec.Cmd, *harness.Client) {
		cmd := command("--", "--cluster-node-timeout", "1000")
		cmd.Stderr = os.Stderr
		output, err := cmd.StdoutPipe()
		require.NoError(t, err)
		require.NoError(t, cmd.Start())
		t.Cleanup(func() { _ = cmd.Process.Kill() })
		printed := ""
		for lines := bufio.NewScanner(output); !strings.Contains(printed, "Ctrl-C"); printed += lines.Text() + "\n" {
			require.True(t, lines.Scan(), printed)
		}
		require.Equal(t, nodes/2, strings.Count(printed, " replica "), printed)
		return cmd, harness.Dial(t, "tcp", fmt.Sprint("127.0.0.1:", port))
	}

	output, err := command("--", "--no-such-setting", "1").CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "no-such-setting")

	launcher, client := up()
	client.Must("SET", "b", "kept") // in slot 3300, which stays with the first group
	output, err = command().CombinedOutput()
	require.Error(t, err)
	require.Contains(t, string(output), "already in use")
	require.NoError(t, launcher.Process.Signal(syscall.SIGINT))
	require.NoError(t, launcher.Wait())
	require.True(t, areFree(port, 2*nodes))

	launcher, client = up()
	if reply := client.Do("GET", "b"); reply.IsError() {
		client = harness.Dial(t, "tcp", strings.Fields(reply.Text)[2])
	}
	client.Expect(`$"kept"`, "GET", "b")
	require.NoError(t, launcher.Process.Kill())
	require.Error(t, launcher.Wait())
	harness.Eventually(t, "the nodes end", func() bool { return areFree(port, 2*nodes) })
}
