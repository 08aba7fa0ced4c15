package network

import (
	"crypto/tls"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	kb = 1 << 10
	mb = 1 << 20
)

// site is a server that listens on TCP and on a Unix socket, and a client that
// behaves well, through which a test watches the others.
type site struct {
	*harness.Server
	t       *testing.T
	socket  string
	watcher *harness.Client
}

func start(t *testing.T, shards int, flags ...string) *site {
	t.Helper()
	// A socket's path is limited to about 100 bytes, which t.TempDir can pass.
	dir, err := os.MkdirTemp("", "darter")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	s := &site{t: t, socket: filepath.Join(dir, "socket")}
	s.Server = harness.Darter(t, shards, append([]string{"--unixsocket", s.socket}, flags...)...)
	s.watcher = s.Dial(t)
	s.awaitClients(0)
	return s
}

func eachNetwork(t *testing.T, test func(t *testing.T, network string)) {
	for _, network := range []string{"tcp", "unix"} {
		t.Run(network, func(t *testing.T) { test(t, network) })
	}
}

// dial connects with a fixed receive buffer, so that the kernel takes few of the
// replies that a test leaves unread.
func (s *site) dial(network string) *harness.Client {
	s.t.Helper()
	if network == "unix" {
		return harness.Dial(s.t, network, s.socket)
	}
	c := s.Dial(s.t)
	require.NoError(s.t, c.Conn.(*net.TCPConn).SetReadBuffer(256*kb))
	return c
}

// vanish ends a connection as the crash of a client with unread replies does.
func vanish(c *harness.Client) {
	socket := c.Conn
	if secure, ok := socket.(*tls.Conn); ok {
		socket = secure.NetConn()
	}
	if tcp, ok := socket.(*net.TCPConn); ok {
		_ = tcp.SetLinger(0) // fails only if it is closed already
	}
	socket.Close()
}

// whileStopped makes the server find all that act does at once.
func (s *site) whileStopped(act func()) {
	s.t.Helper()
	s.Signal(syscall.SIGSTOP)
	defer s.Signal(syscall.SIGCONT)
	act()
}

func (s *site) number(text string) int {
	s.t.Helper()
	n, err := strconv.Atoi(text)
	require.NoError(s.t, err)
	return n
}

// figure returns a number from INFO.
func (s *site) figure(name string) int {
	s.t.Helper()
	return s.number(s.watcher.Info("clients", "stats")[name])
}

func (s *site) awaitFigure(name string, want int) {
	s.t.Helper()
	harness.Eventually(s.t, name+" is "+strconv.Itoa(want), func() bool { return s.figure(name) == want })
}

// awaitClients waits until there are n clients beside the watcher.
func (s *site) awaitClients(n int) {
	s.t.Helper()
	s.awaitFigure("connected_clients", n+1)
}

// newest returns a number from the line of CLIENT LIST for the last client to connect.
func (s *site) newest(field string) int {
	s.t.Helper()
	list := s.watcher.Must("CLIENT", "LIST").Text
	value, _, _ := strings.Cut(list[strings.LastIndex(list, " "+field+"=")+len(field)+2:], " ")
	return s.number(value)
}

func (s *site) awaitNewest(field string, atLeast int) {
	s.t.Helper()
	harness.Eventually(s.t, field+" reaches "+strconv.Itoa(atLeast), func() bool { return s.newest(field) >= atLeast })
}

// pattern returns text whose period is prime, so that a misplaced block shows.
func pattern(size int) string {
	const period = "abcdefghijklmnopqrstuvwxyz01234"
	return strings.Repeat(period, size/len(period)+1)[:size]
}

// expectValue is a comparison that does not print megabytes when it fails.
func expectValue(t *testing.T, want string, reply harness.Reply) {
	t.Helper()
	require.True(t, reply.Kind == '$' && reply.Text == want, "want %d bytes, got %d: %.60q", len(want), len(reply.Text), reply.Text)
}

func expectNext(t *testing.T, c *harness.Client, replies ...string) {
	t.Helper()
	for _, want := range replies {
		require.Equal(t, want, c.Receive().String())
	}
}

// expectCutOff reads whatever was on its way, and requires that the connection then ends.
func expectCutOff(t *testing.T, c *harness.Client) {
	t.Helper()
	for {
		if _, err := c.TryReceive(); err != nil {
			require.NotErrorIs(t, err, os.ErrDeadlineExceeded)
			return
		}
	}
}
