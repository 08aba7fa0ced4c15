package web

import (
	"fmt"
	"strconv"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestAReplicaOverTLSShowsItsLagAndItsLostLink(t *testing.T) {
	authority, tlsPort := harness.Authority(t), strconv.Itoa(harness.FreePort(t))
	flags := func(more ...string) []string {
		return append(authority.ServerFlags(authority.Issue(t, "node")), more...)
	}
	primary := start(t, 2, flags("--tls-port", tlsPort)...)
	replica := start(t, 1, flags("--tls-replication", "yes", "--replicaof", "127.0.0.1", tlsPort)...)
	writer := primary.Dial(t)
	writer.Must("SET", "k", "v")
	harness.AwaitReplica(t, writer, replica.Dial(t))
	replica.expect(200, `"v"`, "GET /v1/keys/k", "")
	replica.expect(409, "READONLY", "PUT /v1/keys/k", "w")
	replica.expect(400, "READONLY", "POST /darter.v1.Store/Put", `{"entries": [{}, {}]}`, asJSON)
	replica.awaitHealth("role", "slave")
	replica.awaitHealth("replication_lag_ms", 0.0)
	primary.awaitHealth("connected_slaves", 1.0)

	replica.Signal(syscall.SIGSTOP)
	harness.Eventually(t, "the lag grows", func() bool {
		writer.Must("SET", "k", "w")
		return primary.object("/health")["replication_lag_ms"].(float64) >= 100
	})
	m, label := primary.metrics(), fmt.Sprintf(`{replica=%q}`, replica.Addr)
	require.Positive(t, m["darter_replica_lag_bytes"+label])
	require.GreaterOrEqual(t, m["darter_replica_lag_seconds"+label], 0.1)
	replica.Signal(syscall.SIGCONT)

	primary.Kill()
	replica.awaitHealth("status", "degraded")
	harness.Eventually(t, "its own lag grows", func() bool { return replica.object("/health")["replication_lag_ms"].(float64) >= 50 })
	require.EqualValues(t, 1, replica.metrics()["darter_primary_link_down"])
	replica.expect(200, "ready", "GET /ready", "")
	replica.Dial(t).Must("CONFIG", "SET", "replica-serve-stale-data", "no")
	replica.expect(503, "MASTERDOWN", "GET /ready", "")
}
