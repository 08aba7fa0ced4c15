package httpapi

import (
	"context"
	"math"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/rpc"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

// replyTimeout is how long a request's commands may take, blocking ones included.
const replyTimeout = 25 * time.Second

func (s *Server) handler() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.publicRoutes() {
		mux.Handle(r.pattern, r.handle)
	}
	for _, r := range s.privateRoutes() {
		mux.Handle(r.pattern, s.loggedIn(r.handle))
	}
	return handler(func(w http.ResponseWriter, r *http.Request) error {
		shield(w.Header())
		if err := s.guard(r); err != nil {
			return err
		}
		if epoch := s.cluster.Epoch(); epoch != 0 {
			w.Header().Set(darterv1.EpochHeader, strconv.FormatUint(epoch, 10))
		}
		limit := s.settings.maxBodyBytes.Get()
		if s.admin.takesUpload(r) {
			limit = math.MaxInt64
		}
		if r.ContentLength > limit {
			return errTooLarge(limit)
		}
		r = r.WithContext(r.Context()) // net/http looks at the body of its own copy
		r.Body = http.MaxBytesReader(w, r.Body, limit)
		keepKeyWhole(r)
		if _, pattern := mux.Handler(r); pattern == "" {
			return noRoute(mux, w, r)
		}
		mux.ServeHTTP(w, r)
		return nil
	})
}

func (h handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if err := h(w, r); err != nil && !rpc.WriteError(w, r, err) {
		writeError(w, err)
	}
}

var pathSyntax = strings.NewReplacer("/", "%2F", ".", "%2E")

// keepKeyWhole stops the mux from tidying a key such as a//b into another key's name.
func keepKeyWhole(r *http.Request) {
	const prefix = "/v1/keys/"
	if key, ok := strings.CutPrefix(r.URL.EscapedPath(), prefix); ok {
		address := *r.URL
		address.RawPath = prefix + pathSyntax.Replace(key)
		r.URL = &address
	}
}

func noRoute(mux *http.ServeMux, w http.ResponseWriter, r *http.Request) error {
	var allowed []string
	for _, method := range []string{http.MethodGet, http.MethodPut, http.MethodPost, http.MethodDelete} {
		if _, pattern := mux.Handler(&http.Request{Method: method, URL: r.URL}); pattern != "" {
			allowed = append(allowed, method)
		}
	}
	if allowed == nil {
		return gateway.Errorf(http.StatusNotFound, "NOROUTE", "there is nothing at %s", r.URL.Path)
	}
	list := strings.Join(allowed, ", ")
	w.Header().Set("Allow", list)
	return gateway.Errorf(http.StatusMethodNotAllowed, "NOROUTE", "%s takes %s, not %s", r.URL.Path, list, r.Method)
}

// loggedIn logs in before the body is read, so that a stranger's costs no memory.
func (s *Server) loggedIn(h handler) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		ctx := r.Context()
		if !s.takesLong(r) {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(ctx, replyTimeout)
			defer cancel()
		}
		session, err := gateway.LogIn(s.engine, r.WithContext(ctx), s.settings.maxBodyBytes.Get())
		if err != nil {
			return err
		}
		defer session.Close()
		if s.takesLong(r) {
			_ = http.NewResponseController(w).SetWriteDeadline(time.Time{}) // fails only if the client has gone
		}
		r = r.WithContext(gateway.WithSession(ctx, session))
		if !s.takesLong(r) {
			defer session.Charge(w, r)()
		}
		return h(w, r)
	}
}

// takesLong marks the requests that run for as long as their client will wait.
func (s *Server) takesLong(r *http.Request) bool {
	return r.URL.Path == rpc.SnapshotPath || s.admin.methods[r.URL.Path] != nil || strings.HasPrefix(r.URL.Path, "/debug/pprof/")
}

// ifMayRun serves those who may run a command.
func ifMayRun(command gateway.Command, h http.HandlerFunc) handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		err := gateway.SessionOf(r.Context()).MayRun(command)
		if err == nil {
			h(w, r)
		}
		return err
	}
}
