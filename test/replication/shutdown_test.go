package replication

import (
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestShutdownThatWaitsForAReplicaCanBeCalledOff(t *testing.T) {
	primary := darter(t, 2, "--shutdown-timeout", "600")
	replica, stopper := primary.addReplica(1), primary.server.Dial(t)
	replica.server.Signal(syscall.SIGSTOP)
	primary.Must("INCR", "n")
	abort := func() {
		harness.Eventually(t, "there is a shutdown to call off", func() bool { return !primary.Do("SHUTDOWN", "ABORT").IsError() })
		primary.Expect("-ERR No shutdown in progress.", "SHUTDOWN", "ABORT")
		primary.Must("INCR", "n")
	}
	stopper.Send("SHUTDOWN")
	abort()
	require.Equal(t, "-ERR Errors trying to SHUTDOWN. Check logs.", stopper.Receive().String())
	primary.server.Signal(syscall.SIGTERM)
	abort()

	replica.server.Signal(syscall.SIGCONT)
	replica.await(primary)
	replica.Expect(`$"3"`, "GET", "n")
	primary.expectSyncs(1, 0)
	stopper.Send("SHUTDOWN")
	require.Zero(t, primary.server.Wait())
	primary.restart()
}
