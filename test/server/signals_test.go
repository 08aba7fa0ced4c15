package server

import (
	"syscall"
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestSIGHUPIsIgnored(t *testing.T) {
	t.Parallel()
	server := harness.Darter(t, 1)
	client := server.Dial(t)
	client.Must("SET", "k", "v")
	server.Signal(syscall.SIGHUP)
	client.Expect(`$"v"`, "GET", "k")
	server.Stop()
}
