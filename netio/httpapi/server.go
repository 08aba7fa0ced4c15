// Package httpapi is the server's HTTP side: keys and commands as JSON, gRPC, health,
// metrics, profiles and the console, all on one port. routes.go lists them.
package httpapi

import (
	"errors"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/monitor"
)

const (
	headerTimeout  = 3 * time.Second // for a TLS handshake too
	readTimeout    = 10 * time.Second
	writeTimeout   = 30 * time.Second
	idleTimeout    = time.Minute
	maxHeaderBytes = 16 << 10
	// maxStreams bounds the requests in flight, and so the sessions, of one connection.
	maxStreams = 64
	// connectionBytes is about what an idle connection takes, with its buffers and its goroutine.
	connectionBytes = 32 << 10
)

// Server answers HTTP and gRPC.
type Server struct {
	engine   *engine.Engine
	cluster  gateway.Cluster
	settings settings
	hostname string
	console  http.Handler
	admin    adminService
	monitor  *monitor.Monitor
	http     *http.Server
	serving  sync.WaitGroup
	open     atomic.Int64 // connections
}

// New declares the settings, so call it before they are loaded.
func New(e *engine.Engine, cluster gateway.Cluster) *Server {
	s := &Server{engine: e, cluster: cluster, settings: declareSettings(e.Config), monitor: monitor.New(e)}
	s.hostname, _ = os.Hostname() // without one, there is one name fewer to allow
	e.Overhead.Count(engine.ForConnections, func() int64 { return s.open.Load() * connectionBytes })
	return s
}

// Serve answers on listeners in the background, and owns them from now on. The
// engine must have started.
func (s *Server) Serve(listeners []net.Listener) {
	if len(listeners) == 0 {
		return
	}
	s.monitor.Start()
	var protocols http.Protocols
	protocols.SetHTTP1(true)
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	s.http = &http.Server{
		Handler: s.handler(), Protocols: &protocols, ConnState: s.count,
		ReadHeaderTimeout: headerTimeout, ReadTimeout: readTimeout, WriteTimeout: writeTimeout,
		IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		HTTP2: &http.HTTP2Config{MaxConcurrentStreams: maxStreams, WriteByteTimeout: writeTimeout},
		// These are mostly clients' faults, with which anybody could fill the server log.
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug),
	}
	for _, l := range listeners {
		s.serving.Go(func() {
			if err := s.http.Serve(l); !errors.Is(err, http.ErrServerClosed) {
				slog.Error("HTTP listener failed", "address", l.Addr().String(), "cause", err)
			}
		})
	}
}

// Close closes the listeners and every connection, cutting short any profile.
func (s *Server) Close() {
	if s.http != nil {
		s.http.Close()
	}
	s.serving.Wait()
}

// count bounds the connections, since those that are idle have no session to count.
func (s *Server) count(socket net.Conn, state http.ConnState) {
	// The spare ones let probes through, and tell clients that the server is full.
	const spareConnections = 64
	if state == http.StateClosed {
		s.open.Add(-1)
	} else if state == http.StateNew && s.open.Add(1) > s.engine.Sessions.Settings.MaxClients.Get()+spareConnections {
		socket.Close()
	}
}
