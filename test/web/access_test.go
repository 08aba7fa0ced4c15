package web

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	adminservice "github.com/darterdb/darter/cluster/admin"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/netio/httpapi"
	pb "github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

func basic(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

// validBodies are for the routes that need one. Calls ignore the fields of other calls.
var validBodies = map[string]string{
	"/v1/keys/":    `{"value": "changed"}`,
	"/v1/commands": `{"commands": [["GET", "k"]]}`,
	"/darter.v1.":  `{"keys": ["aw=="], "entries": [{"key": "aw=="}]}`,
}

func TestEveryRouteNeedsALoginAndItsPermission(t *testing.T) {
	s := start(t, 2, "--requirepass", "sesame")
	admin := s.Dial(t)
	admin.Must("AUTH", "sesame")
	admin.Must("SET", "k", "secret")
	admin.Must("ACL", "SETUSER", "nobody", "on", ">pw", "~*", "-@all")
	admin.Must("ACL", "SETUSER", "tenant", "on", ">pw", "~tenant:*", "+@all", "-@admin", "-info", "-cluster")

	api := httpapi.New(engine.New(), nil)
	api.MountConsole(http.NotFoundHandler())
	api.MountAdmin(adminservice.Descriptor(), http.NotFoundHandler())
	var public []string
	for _, pattern := range api.Patterns() {
		line, body := strings.NewReplacer("{key...}", "k", "{$}", "").Replace(pattern), ""
		for prefix, valid := range validBodies {
			if strings.Contains(line, prefix) {
				body = valid
			}
		}
		if r := s.send(line, body, asJSON); r.status != http.StatusUnauthorized {
			public = append(public, line)
			continue
		}
		s.expect(401, "NOAUTH", line, body, asJSON, "Authorization: Digest sesame")
		// What describes the API is for anybody who has logged in.
		if strings.Contains(line, "openapi") || strings.Contains(line, "Reflection") {
			continue
		}
		for _, user := range []string{"nobody", "tenant"} {
			r := s.send(line, body, asJSON, basic(user, "pw"))
			require.Contains(t, r.body, "NOPERM", "%s as %s", line, user)
			require.True(t, r.status == http.StatusForbidden || line == "POST /v1/commands", "%s: %d", line, r.status)
		}
	}
	require.ElementsMatch(t, []string{"GET /health", "GET /ready", "GET /", "GET /console/"}, public)
	admin.Expect(`$"secret"`, "GET", "k")
	s.expect(200, "goroutine profile", "GET /debug/pprof/goroutine?debug=1", "", "Authorization: Bearer sesame")
	s.expect(200, "darter_keys", "GET /metrics", "", basic("default", "sesame"))
	require.NotContains(t, s.send("GET /debug/pprof/cmdline", "", basic("", "sesame")).body, "sesame")
}

func TestTheOpenAPIFileHasEveryPlainRoute(t *testing.T) {
	var described, served []string
	for path, item := range start(t, 1).object("/openapi.json")["paths"].(map[string]any) {
		for method := range item.(map[string]any) {
			if method != "parameters" {
				described = append(described, strings.ToUpper(method)+" "+path)
			}
		}
	}
	for _, pattern := range httpapi.New(engine.New(), nil).Patterns() {
		if !strings.Contains(pattern, "/debug/") && !strings.Contains(pattern, ".v1") {
			served = append(served, strings.Replace(pattern, "...", "", 1))
		}
	}
	require.ElementsMatch(t, served, described)
}

func TestALoginLastsForOneRequest(t *testing.T) {
	s := start(t, 2)
	admin := s.Dial(t)
	s.expect(404, "NOKEY", "GET /v1/keys/k", "")
	admin.Must("ACL", "SETUSER", "app", "on", ">pw", "~*", "+get")
	s.expect(401, "WRONGPASS", "PUT /v1/keys/k", "v", basic("app", "wrong"))
	admin.Expect(":0", "DBSIZE")

	admin.Must("CONFIG", "SET", "requirepass", "sesame")
	admin.Must("SET", "k", "v")
	bearer := "Authorization: Bearer " + admin.Must("ACL", "TOKEN", "CREATE", "app", 600).Text
	s.expect(200, `{"value":"v"}`, "GET /v1/keys/k", "", bearer)
	s.expect(401, "NOAUTH", "GET /v1/keys/k", "")
	s.expect(403, "NOPERM", "DELETE /v1/keys/k", "", bearer)
	admin.Must("ACL", "TOKEN", "REVOKE", bearer[strings.LastIndexByte(bearer, ' ')+1:])
	s.expect(401, "WRONGPASS", "GET /v1/keys/k", "", bearer)
}

func TestCallsLogInByMetadataAndABatchIsRefusedWhole(t *testing.T) {
	s := start(t, 2, "--requirepass", "sesame")
	admin, conn := s.Dial(t), s.grpc()
	admin.Must("AUTH", "sesame")
	_, err := reflect(t.Context(), conn, new(reflection.ServerReflectionRequest))
	require.Equal(t, codes.Unauthenticated, status.Code(err))

	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", strings.TrimPrefix(basic("app", "pw"), "Authorization: "))
	put := func(names ...string) codes.Code {
		return status.Code(conn.Invoke(ctx, pb.StorePutProcedure, &pb.PutRequest{Entries: entries(0, names...)}, new(pb.PutResponse)))
	}
	require.Equal(t, codes.Unauthenticated, put("app:1"))
	admin.Must("ACL", "SETUSER", "app", "on", ">pw", "~app:*", "+set")
	require.Equal(t, codes.PermissionDenied, put("app:1", "app:2"))
	admin.Must("ACL", "SETUSER", "app", "+@transaction")
	require.Equal(t, codes.PermissionDenied, put("app:1", "other"))
	admin.Expect(":0", "DBSIZE")
	require.Equal(t, codes.OK, put("app:1", "app:2"))
	admin.Expect(":2", "DBSIZE")
}

func TestASnapshotIsOnDiskWhenTheCallReturns(t *testing.T) {
	s := start(t, 2)
	s.Dial(t).Must("SET", "k", "v")
	saved := call[pb.CreateSnapshotResponse](t, s.grpc(), "CreateSnapshot", new(pb.CreateSnapshotRequest))
	require.Equal(t, s.Dial(t).Int("LASTSAVE"), saved.SavedAtUnixSeconds)
	s.Kill()
	s.Restart()
	s.Dial(t).Expect(`$"v"`, "GET", "k")
}
