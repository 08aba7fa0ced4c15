package web

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	asJSON    = "Content-Type: application/json"
	wantBytes = "Accept: application/octet-stream"
)

// server is darter with its HTTP port open.
type server struct {
	*harness.Server
	t    *testing.T
	host string
	http http.Client
}

func start(t *testing.T, shards int, flags ...string) *server {
	port := strconv.Itoa(harness.FreePort(t))
	s := &server{t: t, host: "127.0.0.1:" + port, http: http.Client{Timeout: harness.Patience, Transport: new(http.Transport)}}
	s.Server = harness.Darter(t, shards, append([]string{"--http-port", port}, flags...)...)
	t.Cleanup(s.http.CloseIdleConnections)
	return s
}

type response struct {
	status int
	header http.Header
	body   string
}

// send makes a request such as "GET /health", with headers such as "Accept: */*".
func (s *server) send(line, body string, headers ...string) response {
	s.t.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequest(method, "http://"+s.host+path, strings.NewReader(body))
	require.NoError(s.t, err)
	for _, header := range headers {
		if name, value, _ := strings.Cut(header, ": "); name == "Host" {
			request.Host = value
		} else {
			request.Header.Set(name, value)
		}
	}
	reply, err := s.http.Do(request)
	require.NoError(s.t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	require.NoError(s.t, err)
	return response{reply.StatusCode, reply.Header, string(text)}
}

// expect requires a status, and some text in the body.
func (s *server) expect(status int, text, line, body string, headers ...string) {
	s.t.Helper()
	r := s.send(line, body, headers...)
	require.Equal(s.t, status, r.status, "%s %v: %s", line, headers, r.body)
	require.Contains(s.t, r.body, text, line)
}

func (s *server) object(path string) (fields map[string]any) {
	s.t.Helper()
	r := s.send("GET "+path, "")
	require.Equal(s.t, http.StatusOK, r.status, r.body)
	require.NoError(s.t, json.Unmarshal([]byte(r.body), &fields))
	return fields
}
