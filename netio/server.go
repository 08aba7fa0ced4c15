package netio

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/netio/placement"
	"github.com/darterdb/darter/netio/tlswire"
)

// Server is the event loops and the listeners that feed them.
type Server struct {
	settings  *Settings
	loops     []*loop
	listeners []net.Listener
	accepting sync.WaitGroup

	failedHandshakes logging.Limited
}

// Start starts one loop for each shard, and the engine on them.
func Start(e *engine.Engine, settings *Settings, plan *placement.Plan, shards int) (*Server, error) {
	s := &Server{settings: settings}
	var options []engine.ShardOptions
	for i := range shards {
		ring, err := settings.openRing()
		if err != nil {
			s.Stop()
			return nil, err
		}
		l, err := startLoop(ring, func() error { return plan.Pin(i) })
		if err != nil {
			s.Stop()
			return nil, fmt.Errorf("cannot start the loop of shard %d: %w", i, err)
		}
		s.loops = append(s.loops, l)
		options = append(options, engine.ShardOptions{Pinned: plan.Pinned(), Signal: l.signal, Flush: l.outbox.flush, BindMemory: plan.MemoryBinder(i)})
	}
	e.AddInfo("Server", func(_ *engine.Exclusive, info *engine.Info) { info.Add("io_backend", s.backend()) })
	for i, core := range e.Start(options) {
		s.loops[i].handoff <- core
	}
	return s, nil
}

// backend names the way in which replies are sent.
func (s *Server) backend() string {
	if slices.ContainsFunc(s.loops, func(l *loop) bool { return l.usesRing.Load() }) {
		return "uring"
	}
	return "syscall"
}

// Serve accepts clients from listeners in the background, and owns them from now on.
func (s *Server) Serve(listeners []net.Listener) {
	s.listeners = append(s.listeners, listeners...)
	for _, listener := range listeners {
		s.accepting.Go(func() { s.accept(listener) })
	}
}

func (s *Server) accept(listener net.Listener) {
	for delay := time.Duration(0); ; {
		socket, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if secure, ok := listener.(*tlsListener); ok && err == nil {
			s.shakeHands(secure, socket)
		} else if err == nil {
			err = s.enroll(socket, nil)
		}
		if err == nil {
			delay = 0
			continue
		}
		slog.Warn("cannot take a connection", "cause", err)
		delay = min(2*delay+5*time.Millisecond, time.Second)
		time.Sleep(delay)
	}
}

func (s *Server) enroll(socket net.Conn, secure *tlswire.Conn) error {
	peer := session.Peer{Addr: socket.RemoteAddr().String(), LocalAddr: socket.LocalAddr().String(), TLS: secure != nil}
	if tcp, ok := socket.(*net.TCPConn); ok {
		peer.Local = tcp.RemoteAddr().(*net.TCPAddr).IP.IsLoopback()
		idle := time.Duration(s.settings.KeepAlive.Get()) * time.Second
		// This fails only for a client that has already gone, which the first read finds out.
		_ = tcp.SetKeepAliveConfig(net.KeepAliveConfig{Enable: idle > 0, Idle: idle, Interval: max(idle/3, time.Second), Count: 3})
	} else {
		peer.LocalAddr += ":0"
		peer.Addr, peer.Unix, peer.Local = peer.LocalAddr, true, true
	}
	// Any loop can serve any shard's keys. More busy loops than CPUs would only take turns on them, with smaller turns.
	loops := s.loops[:min(len(s.loops), runtime.NumCPU())]
	l := slices.MinFunc(loops, func(a, b *loop) int { return int(a.clients.Load() - b.clients.Load()) })
	return (&conn{loop: l, peer: peer, tls: secure}).enroll(socket)
}

// StopAccepting closes the listeners.
func (s *Server) StopAccepting() {
	for _, listener := range s.listeners {
		listener.Close()
	}
	s.listeners = nil
	s.accepting.Wait()
}

// Stop closes the listeners, and ends the loops with their connections.
func (s *Server) Stop() {
	s.StopAccepting()
	for _, l := range s.loops {
		l.stop()
	}
}
