package httpapi

import (
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func listen(t *testing.T) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	return l
}

func get(t *testing.T, l net.Listener, path string) (status int, body string) {
	reply, err := http.Get("http://" + l.Addr().String() + path)
	require.NoError(t, err)
	defer reply.Body.Close()
	text, _ := io.ReadAll(reply.Body)
	return reply.StatusCode, string(text)
}

func TestEveryListenerServesProfilesUntilClose(t *testing.T) {
	listeners := []net.Listener{listen(t), listen(t)}
	s := Serve(listeners)
	for _, l := range listeners {
		status, body := get(t, l, "/debug/pprof/goroutine?debug=1")
		require.Equal(t, http.StatusOK, status)
		require.Contains(t, body, "goroutine profile")
	}
	s.Close()
	for _, l := range listeners {
		_, err := l.Accept()
		require.ErrorIs(t, err, net.ErrClosed)
	}
}

func TestTheCommandLineAndOversizedRequestsAreRefused(t *testing.T) {
	l := listen(t)
	defer Serve([]net.Listener{l}).Close()
	status, _ := get(t, l, "/debug/pprof/cmdline")
	require.Equal(t, http.StatusNotFound, status)
	status, _ = get(t, l, "/"+strings.Repeat("x", 32<<10))
	require.Equal(t, http.StatusRequestHeaderFieldsTooLarge, status)
}
