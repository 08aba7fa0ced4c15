package web

import (
	"fmt"
	"net/url"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestKeysAreWrittenAndReadInBothForms(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		client := s.Dial(t)
		s.expect(404, "NOKEY", "GET /v1/keys/k", "")
		s.expect(204, "", "POST /v1/keys/k", `{"value": "héllo", "ttl_ms": 600000}`, asJSON+"; charset=utf-8")
		require.Equal(t, "héllo", client.Must("GET", "k").Text)
		require.Equal(t, "héllo", s.object("/v1/keys/k")["value"])
		require.InDelta(t, 550_000, s.object("/v1/keys/k")["ttl_ms"], 50_000)

		const binary = "\xff\x00\r\n"
		s.expect(204, "", "PUT /v1/keys/k", binary)
		require.Equal(t, `{"value":{"base64":"/wANCg=="}}`+"\n", s.send("GET /v1/keys/k", "").body)
		require.Equal(t, binary, s.send("GET /v1/keys/k", "", wantBytes+", */*").body)
		s.expect(204, "", "PUT /v1/keys/k?db=3&ttl_ms=600000", `{"value":{"base64":"/w=="}}`, asJSON)
		s.expect(204, "", "PUT /v1/keys/empty", "")
		s.expect(200, `{"value":""}`, "GET /v1/keys/empty", "")

		s.expect(204, "", "DELETE /v1/keys/k", "")
		s.expect(404, "NOKEY", "DELETE /v1/keys/k", "")
		client.Must("SELECT", 3)
		require.Equal(t, "\xff", client.Must("GET", "k").Text)
		require.Positive(t, client.Int("PTTL", "k"))
	})
}

func TestAnyKeyReachesTheEngineUnchanged(t *testing.T) {
	s := start(t, 2)
	client := s.Dial(t)
	paths := map[string]string{"a/b": "a/b", "a//b/": "a//b/", "a/../b": "a/../b", "/": "/", "..": "..", "a+b": "a+b"}
	for _, key := range []string{"x/y", "a b?#%", "\xff\x00\r\n", "ключ"} {
		paths[key] = url.PathEscape(key)
	}
	for key, path := range paths {
		s.expect(204, "", "PUT /v1/keys/"+path, key)
		require.Equal(t, key, client.Must("GET", key).Text)
	}
	client.Expect(fmt.Sprint(":", len(paths)), "DBSIZE")
}

func TestBadRequestsNameTheirCauseAndChangeNothing(t *testing.T) {
	s := start(t, 1)
	client := s.Dial(t)
	client.Must("RPUSH", "list", "a")
	for body, cause := range map[string]string{
		`{"value": "v", "ttl": 5}`:                      "unknown field",
		`{"ttl_ms": 5}`:                                 "needs a",
		`{"value": "\ufffd\ud83d"}`:                     "surrogate",
		`{"value": 5}`:                                  "expected a string",
		`{"value": "v", "ttl_ms": "5"}`:                 "ttl_ms",
		`{"value": "v", "ttl_ms": -1}`:                  "ttl_ms must be",
		`{"value": "v", "ttl_ms": 9223372036854775807}`: "ttl_ms must be",
		`{"value": "v"} {}`:                             "goes on",
		"{\"value\": \"\xff\"}":                         "not UTF-8",
		``:                                              "not the JSON",
	} {
		s.expect(400, cause, "PUT /v1/keys/k", body, asJSON)
	}
	s.expect(400, "unknown parameter", "PUT /v1/keys/k?ttl=5", "v")
	s.expect(400, "whole number", "PUT /v1/keys/k?ttl_ms=1.5", "v")
	s.expect(400, "both", "PUT /v1/keys/k?ttl_ms=5", `{"value": "v", "ttl_ms": 6}`, asJSON)
	s.expect(400, "out of range", "PUT /v1/keys/k?db=16", "v")
	s.expect(400, "no key", "PUT /v1/keys/", "v")
	s.expect(415, "gzip", "PUT /v1/keys/k", "v", "Content-Encoding: gzip")
	s.expect(409, `"code":"WRONGTYPE"`, "GET /v1/keys/list", "")
	s.expect(406, "Accept", "GET /v1/keys/k", "", "Accept: image/png")
	s.expect(405, "GET, PUT, POST, DELETE", "PATCH /v1/keys/k", "")
	s.expect(404, `"code":"NOROUTE"`, "GET /v2/keys/k", "")
	client.Expect(":1", "DBSIZE")
}

func TestCommandsGiveTheirRepliesAsJSON(t *testing.T) {
	s := start(t, 2)
	r := s.send("POST /v1/commands", `{"db": 2, "commands": [["SET", "k", {"base64": "/w=="}], ["MGET", "k", "none"],
		["INCRBY", "n", "9007199254740991"], ["INCR", "n"], ["LPOP", "k"], ["KEYS", "x"], ["MULTI"]]}`)
	require.JSONEq(t, `{"replies": [{"status": "OK"}, [{"base64": "/w=="}, null], 9007199254740991, {"integer": "9007199254740992"},
		{"error": "WRONGTYPE Operation against a key holding the wrong kind of value"}, [], {"status": "OK"}]}`, r.body)
	s.expect(200, `[0]`, "POST /v1/commands", `{"commands": [["DBSIZE"]]}`)
	s.expect(400, "needs a RESP connection", "POST /v1/commands", `{"commands": [["CLIENT", "REPLY", "OFF"]]}`)
	s.expect(400, "is empty", "POST /v1/commands", `{"commands": [[]]}`)
}

func TestCurlWorks(t *testing.T) {
	program, s := harness.Need(t, "curl"), start(t, 1, "--requirepass", "sesame")
	curl := func(args ...string) string {
		out, err := exec.Command(program, append(args, "-fsS", "--noproxy", "*", "-u", "default:sesame", s.host+"/v1/keys/k")...).CombinedOutput()
		require.NoError(t, err, "%s", out)
		return string(out)
	}
	curl("-H", asJSON, "-d", `{"value": "v", "ttl_ms": 600000}`)
	require.Equal(t, "v", curl("-H", wantBytes))
	curl("-X", "PUT", "--data-binary", "a=b&c")
	require.JSONEq(t, `{"value": "a=b&c"}`, curl())
}
