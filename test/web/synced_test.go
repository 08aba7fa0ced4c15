package web

import (
	"net/http"
	"syscall"
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestAReplicaIsReadyBeforeItIsSynced(t *testing.T) {
	t.Parallel()
	primary := start(t, 1)
	primary.Dial(t).Must("SET", "k", "v")
	primary.expect(200, "ready", "GET /ready?synced=1", "")
	primary.expect(400, "synced must be", "GET /ready?synced=yes", "")

	primary.Signal(syscall.SIGSTOP)
	replica := start(t, 1, "--replicaof", "127.0.0.1", primary.Addr[len("127.0.0.1:"):])
	replica.expect(200, "ready", "GET /ready", "")
	replica.expect(200, "ready", "GET /ready?synced=0", "")
	replica.expect(503, "SYNCING", "GET /ready?synced=1", "")

	primary.Signal(syscall.SIGCONT)
	harness.Eventually(t, "it has synced", func() bool { return replica.send("GET /ready?synced=1", "").status == http.StatusOK })
	replica.expect(200, `"v"`, "GET /v1/keys/k", "")
}
