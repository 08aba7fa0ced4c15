package httpapi

import (
	"bytes"
	_ "embed"
	"net/http"
	"net/http/pprof"
	"strconv"
	"time"

	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/monitor"
	"github.com/darterdb/darter/netio/httpapi/rpc"
)

//go:embed openapi.json
var openAPI []byte

// handler answers a request, or returns the error to answer it with.
type handler func(http.ResponseWriter, *http.Request) error

func plain(h http.HandlerFunc) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		h(w, r)
		return nil
	}
}

// A route is a pattern of http.ServeMux and its handler.
type route struct {
	pattern string
	handle  handler
}

// publicRoutes need no login.
func (s *Server) publicRoutes() []route {
	routes := []route{{"GET /health", s.health}, {"GET /ready", s.ready}}
	if s.console != nil {
		routes = append(routes, route{"GET /{$}", plain(s.console.ServeHTTP)}, route{"GET /console/", plain(s.console.ServeHTTP)})
	}
	return routes
}

// privateRoutes run with a session in the request's context.
func (s *Server) privateRoutes() []route {
	info, admin := gateway.Words("INFO"), gateway.Words("CONFIG", "GET", "*")
	routes := []route{
		{"GET /v1/keys/{key...}", getKey},
		{"PUT /v1/keys/{key...}", putKey},
		{"POST /v1/keys/{key...}", putKey},
		{"DELETE /v1/keys/{key...}", deleteKey},
		{"POST /v1/commands", s.runCommands},
		{"GET /openapi.json", plain(serveOpenAPI)},
		{"GET /metrics", ifMayRun(info, s.monitor.Metrics().ServeHTTP)},
		// The command line may hold a password, so pprof's cmdline is left out.
		{"GET /debug/pprof/", ifMayRun(admin, pprof.Index)},
		{"GET /debug/pprof/profile", ifMayRun(admin, pprof.Profile)},
		{"GET /debug/pprof/trace", ifMayRun(admin, pprof.Trace)},
		{"GET /debug/pprof/symbol", ifMayRun(admin, pprof.Symbol)},
		{"POST /debug/pprof/symbol", ifMayRun(admin, pprof.Symbol)},
	}
	for path, procedure := range rpc.Handlers(int(s.settings.maxBodyBytes.Get()), s.cluster, s.admin.names...) {
		routes = append(routes, route{"POST " + path, plain(procedure.ServeHTTP)})
	}
	return append(routes, s.admin.routes()...)
}

// Patterns lists every route, as http.ServeMux writes them.
func (s *Server) Patterns() (patterns []string) {
	for _, r := range append(s.publicRoutes(), s.privateRoutes()...) {
		patterns = append(patterns, r.pattern)
	}
	return patterns
}

// MountConsole serves a page at / and its files under /console/, without a login:
// they hold no data, and the page is where people log in. Call it before Serve.
func (s *Server) MountConsole(files http.Handler) { s.console = files }

// SetProbes has /health, /ready and the metrics ask the other layers too. Call it before Serve.
func (s *Server) SetProbes(probes monitor.Probes) { s.monitor.SetProbes(probes) }

func serveOpenAPI(w http.ResponseWriter, r *http.Request) {
	http.ServeContent(w, r, "openapi.json", time.Time{}, bytes.NewReader(openAPI))
}

func (s *Server) health(w http.ResponseWriter, r *http.Request) error {
	return writeJSON(w, http.StatusOK, s.monitor.Health(r.Context()))
}

func (s *Server) ready(w http.ResponseWriter, r *http.Request) error {
	probe := s.monitor.Ready
	// A rollout must not take a typo in the value for the weaker check.
	if query := r.URL.Query(); query.Has("synced") {
		synced, err := strconv.ParseBool(query.Get("synced"))
		if err != nil {
			return gateway.Invalid("synced must be 1 or 0")
		}
		if synced {
			probe = s.monitor.Synced
		}
	}
	if err := probe(); err != nil {
		return gateway.Unavailable(err)
	}
	return writeJSON(w, http.StatusOK, map[string]string{"status": "ready"})
}
