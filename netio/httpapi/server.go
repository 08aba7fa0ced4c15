// Package httpapi is the server's HTTP side. It serves Go's profiles under /debug/pprof.
package httpapi

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/http/pprof"
	"sync"
	"time"
)

// Server answers HTTP on some listeners.
type Server struct {
	http    *http.Server
	serving sync.WaitGroup
}

// Serve answers on listeners in the background, and owns them from now on.
func Serve(listeners []net.Listener) *Server {
	s := &Server{http: &http.Server{
		Handler:           routes(),
		ReadHeaderTimeout: 5 * time.Second,
		ReadTimeout:       10 * time.Second,
		WriteTimeout:      30 * time.Second, // pprof adds the length of a timed profile to this.
		IdleTimeout:       time.Minute,
		MaxHeaderBytes:    16 << 10,
		ErrorLog:          slog.NewLogLogger(slog.Default().Handler(), slog.LevelWarn),
	}}
	for _, l := range listeners {
		s.serving.Go(func() {
			if err := s.http.Serve(l); !errors.Is(err, http.ErrServerClosed) {
				slog.Error("HTTP listener failed", "address", l.Addr().String(), "error", err)
			}
		})
	}
	return s
}

// Close closes the listeners and every connection, cutting short any profile.
func (s *Server) Close() {
	s.http.Close()
	s.serving.Wait()
}

// routes leaves out pprof's cmdline, since the command line may hold a password.
func routes() http.Handler {
	const maxSymbolQueryBytes = 1 << 20
	mux := http.NewServeMux()
	mux.HandleFunc("/debug/pprof/", pprof.Index)
	mux.HandleFunc("/debug/pprof/profile", pprof.Profile)
	mux.HandleFunc("/debug/pprof/trace", pprof.Trace)
	mux.Handle("/debug/pprof/symbol", http.MaxBytesHandler(http.HandlerFunc(pprof.Symbol), maxSymbolQueryBytes))
	return mux
}
