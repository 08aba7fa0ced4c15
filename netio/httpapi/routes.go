package httpapi

import (
	"net/http"
	"net/http/pprof"

	"github.com/darterdb/darter/netio/httpapi/gateway"
)

// handler answers a request, or returns the error to answer it with.
type handler func(http.ResponseWriter, *http.Request) error

func plain(h http.HandlerFunc) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		h(w, r)
		return nil
	}
}

func (s *Server) addRoutes() {
	s.route("POST /v1/commands", s.loggedIn(s.runCommands))
	// The command line may hold a password, so pprof's cmdline is left out.
	s.route("GET /debug/pprof/", s.loggedIn(plain(pprof.Index)))
	s.route("GET /debug/pprof/profile", s.loggedIn(plain(pprof.Profile)))
	s.route("GET /debug/pprof/trace", s.loggedIn(plain(pprof.Trace)))
}

// MountConsole serves a page at / and its files under /console/, without a login:
// they hold no data, and the page is where people log in. Call it before Serve.
func (s *Server) MountConsole(files http.Handler) {
	s.mux.Handle("GET /{$}", s.guarded(plain(files.ServeHTTP), true))
	s.route("GET /console/", plain(files.ServeHTTP))
}

func (s *Server) route(pattern string, h handler) { s.mux.Handle(pattern, s.guarded(h, false)) }

func (s *Server) guarded(h handler, isConsole bool) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		shield(w.Header())
		limit := s.settings.maxBodyBytes.Get()
		err := s.guard(r, isConsole)
		if err == nil && r.ContentLength > limit {
			err = errTooLarge(limit)
		}
		if err == nil {
			r.Body = http.MaxBytesReader(w, r.Body, limit)
			err = h(w, r)
		}
		if err != nil {
			writeError(w, err)
		}
	}
}

// loggedIn logs in before the body is read, so that a stranger's costs no memory.
func (s *Server) loggedIn(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		session, err := r.Context().Value(connectionKey{}).(*gateway.Connection).LogIn(r)
		if err != nil {
			return err
		}
		defer session.Release()
		return h(w, r.WithContext(gateway.WithSession(r.Context(), session)))
	}
}
