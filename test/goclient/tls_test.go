package goclient

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

func TestTheClientShowsItsCertificateAndChecksTheServers(t *testing.T) {
	t.Parallel()
	authority, port := harness.Authority(t), strconv.Itoa(harness.FreePort(t))
	harness.Darter(t, 1, append(authority.ServerFlags(authority.Issue(t, "node")), "--tls-port", port)...)

	c, err := client.Connect(t.Context(), "rediss://127.0.0.1:"+port+patient, client.WithTLS(authority.ClientConfig(authority.Issue(t, "app"))))
	require.NoError(t, err)
	defer c.Close()
	require.NoError(t, c.Redis().Set(t.Context(), "k", 1, 0).Err())

	_, err = client.Connect(t.Context(), "rediss://127.0.0.1:"+port+"?timeout_ms=20000&retry_ms=1")
	require.ErrorContains(t, err, "unknown authority")
}
