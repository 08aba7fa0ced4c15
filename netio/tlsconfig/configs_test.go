package tlsconfig

import (
	"crypto/tls"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/test/harness"
)

func TestAReplicaShowsItsCertificateAndTrustsOnlyItsAuthority(t *testing.T) {
	authority, port := harness.Authority(t), strconv.Itoa(harness.FreePort(t))
	harness.Redis(t, append(authority.ServerFlags(authority.Issue(t, "primary")), "--tls-port", port)...)
	client := authority.Issue(t, "replica")
	dial := func(trusted *harness.Certificate) (*tls.Conn, error) {
		table := config.NewTable()
		s := Declare(table)
		require.Nil(t, s.ForReplication())
		require.NoError(t, table.Load(append(trusted.ServerFlags(harness.Authority(t)), "--tls-replication", "yes",
			"--tls-client-cert-file", client.CertFile, "--tls-client-key-file", client.KeyFile), nil))
		require.NoError(t, s.Load())
		return tls.Dial("tcp", "127.0.0.1:"+port, s.ForReplication())
	}
	conn, err := dial(authority)
	require.NoError(t, err)
	harness.Wrap(t, conn).Expect("+PONG", "PING")
	_, err = dial(harness.Authority(t))
	require.ErrorContains(t, err, "unknown authority")
}
