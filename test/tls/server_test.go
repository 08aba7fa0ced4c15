package tls

import (
	"crypto/tls"
	"net"
	"os/exec"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// server is darter with TLS for RESP and HTTP, and a client's certificate for it.
type server struct {
	*harness.Server
	authority, own, client *harness.Certificate
	tlsPort, httpPort      string
}

func start(t *testing.T, shards int, flags ...string) *server {
	s := &server{authority: harness.Authority(t), tlsPort: strconv.Itoa(harness.FreePort(t)), httpPort: strconv.Itoa(harness.FreePort(t))}
	s.own, s.client = s.authority.Issue(t, "server"), s.authority.Issue(t, "client")
	ports := []string{"--tls-port", s.tlsPort, "--http-port", s.httpPort, "--tls-http", "yes"}
	s.Server = harness.Darter(t, shards, slices.Concat(ports, s.authority.ServerFlags(s.own), flags)...)
	return s
}

func (s *server) config() *tls.Config { return s.authority.ClientConfig(s.client) }

func socket(t *testing.T, port string) net.Conn {
	conn, err := net.Dial("tcp", "127.0.0.1:"+port)
	require.NoError(t, err)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func (s *server) dial(t *testing.T, config *tls.Config) *harness.Client {
	return harness.Wrap(t, tls.Client(socket(t, s.tlsPort), config))
}

func (s *server) admits(t *testing.T, config *tls.Config) bool {
	reply, err := s.dial(t, config).Try("PING")
	return err == nil && reply.Text == "PONG"
}

// shows returns the name in the certificate that a port shows.
func (s *server) shows(t *testing.T, port string) string {
	conn := tls.Client(socket(t, port), s.config())
	require.NoError(t, conn.Handshake())
	return conn.ConnectionState().PeerCertificates[0].Subject.CommonName
}

func run(t *testing.T, program string, args ...string) string {
	out, err := exec.Command(program, args...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return string(out)
}
