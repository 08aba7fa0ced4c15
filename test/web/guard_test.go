package web

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestPagesOfOtherOriginsCanNeitherReadNorWrite(t *testing.T) {
	s := start(t, 1)
	client := s.Dial(t)
	client.Must("SET", "k", "secret")
	for _, headers := range [][]string{
		{"Origin: https://other.test"},
		{"Origin: null"},
		{"Origin: http://127.0.0.1:1"},
		{"Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: script"},
		{"Sec-Fetch-Site: same-site", "Sec-Fetch-Dest: document"},
		{"Host: rebound.test", "Origin: http://rebound.test", "Sec-Fetch-Site: same-origin"},
		{"Host: localhost.rebound.test"},
	} {
		for _, line := range []string{"GET /v1/keys/k", "POST /v1/keys/k", "DELETE /v1/keys/k", "OPTIONS /v1/keys/k", "GET /health", "GET /metrics"} {
			s.expect(403, "error", line, "changed", headers...)
		}
		s.expect(403, "error", "POST /v1/commands", `{"commands": [["FLUSHALL"]]}`, headers...)
		s.expect(403, "permission_denied", "POST /darter.v1.Store/Delete", `{"keys": ["aw=="]}`, append(headers, asJSON)...)
	}
	own := s.send("GET /v1/keys/k", "", wantBytes, "Origin: http://"+s.host)
	require.Equal(t, "secret", own.body)
	require.Equal(t, "nosniff", own.header.Get("X-Content-Type-Options"))
	require.Equal(t, "same-origin", own.header.Get("Cross-Origin-Resource-Policy"))
	require.Empty(t, own.header.Get("Access-Control-Allow-Origin"))
}

func TestOtherHostNamesWorkOnceListed(t *testing.T) {
	s := start(t, 1)
	s.expect(200, "", "GET /ready", "", "Host: localhost:80")
	s.expect(200, "", "GET /ready", "", "Host: [::1]:80")
	s.expect(403, "http-allowed-hosts", "GET /ready", "", "Host: cache.test:80")
	s.Dial(t).Must("CONFIG", "SET", "http-allowed-hosts", "a.test Cache.test")
	s.expect(200, "", "GET /ready", "", "Host: cache.test:80")
}

// begin sends the start of a request, and returns a way to wait for the status of
// the answer, which is 0 if the connection is closed without one.
func (s *server) begin(text string) (status func() int) {
	conn, err := net.Dial("tcp", s.host)
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	_, err = io.WriteString(conn, text)
	require.NoError(s.t, err)
	return func() int {
		require.NoError(s.t, conn.SetDeadline(time.Now().Add(harness.Patience)))
		reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			require.NotErrorIs(s.t, err, os.ErrDeadlineExceeded)
			return 0
		}
		return reply.StatusCode
	}
}

const put = "PUT /v1/keys/k HTTP/1.1\r\nHost: localhost\r\n"

func TestOversizedRequestsAreRefusedUnread(t *testing.T) {
	s := start(t, 1, "--http-max-body", "1kb")
	require.Equal(t, 413, s.begin(put+"Content-Length: 1000000000\r\n\r\n")())
	require.Equal(t, 413, s.begin(put+"Transfer-Encoding: chunked\r\n\r\n800\r\n"+strings.Repeat("x", 0x800)+"\r\n0\r\n\r\n")())
	require.Equal(t, 431, s.begin(put+"X: "+strings.Repeat("x", 32<<10)+"\r\n\r\n")())
	s.Dial(t).Expect(":0", "DBSIZE")
	s.expect(204, "", "PUT /v1/keys/k", strings.Repeat("x", 1024))
}

func TestSlowRequestsAreCutOff(t *testing.T) {
	t.Parallel()
	s := start(t, 1)
	silent, header, body := s.begin(""), s.begin(put), s.begin(put+"Content-Length: 10\r\n\r\nhalf")
	s.expect(200, "", "GET /ready", "")
	require.Zero(t, silent())
	require.Zero(t, header())
	require.Equal(t, 408, body())
	s.Dial(t).Expect(":0", "DBSIZE")
}

func TestARequestsSessionEndsWithIt(t *testing.T) {
	s := start(t, 2)
	client := s.Dial(t)
	conn, err := net.Dial("tcp", s.host)
	require.NoError(t, err)
	request, err := http.NewRequest(http.MethodPost, "http://"+s.host+"/v1/commands", strings.NewReader(`{"commands": [["BLPOP", "q", "0"]]}`))
	require.NoError(t, err)
	require.NoError(t, request.Write(conn))
	harness.Eventually(t, "the request blocks", func() bool { return client.Info("clients")["blocked_clients"] == "1" })

	client.Must("CONFIG", "SET", "maxclients", 2)
	s.expect(503, "max number of clients", "GET /v1/keys/k", "")
	s.expect(200, "ok", "GET /health", "")
	conn.Close()
	harness.Eventually(t, "its session ends", func() bool { return client.Info("clients")["connected_clients"] == "1" })
	s.expect(404, "NOKEY", "GET /v1/keys/k", "")
}
