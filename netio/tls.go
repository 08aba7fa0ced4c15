package netio

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"time"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/netio/tlswire"
)

const (
	handshakeTimeout = 3 * time.Second
	// maxHandshakes is how many handshakes a listener runs at once. More wait in the kernel's queue.
	maxHandshakes = 1024
	// maxScratchBytes is the largest buffer that a loop keeps for sealed replies.
	maxScratchBytes = 256 << 10
)

// listenTLS opens the listeners of a port with TLS, once the certificates are loaded.
func (s *Settings) listenTLS(port int64) ([]net.Listener, error) {
	listeners, err := s.ListenTCP(port)
	if err != nil {
		return nil, err
	}
	for i, listener := range listeners {
		l := &tlsListener{Listener: listener, config: s.TLS.Server(), handshakes: make(chan struct{}, maxHandshakes)}
		l.open, l.cancel = context.WithCancel(context.Background())
		listeners[i] = l
	}
	return listeners, nil
}

// ListenHTTP opens the listeners of http-port. Call it after Listen.
func (s *Settings) ListenHTTP() ([]net.Listener, error) {
	listeners, err := s.ListenTCP(s.HTTPPort.Get())
	if err != nil {
		return nil, fmt.Errorf("http-port: %w", err)
	}
	if s.TLS.HTTP.Get() {
		for i, listener := range listeners {
			listeners[i] = tls.NewListener(listener, s.TLS.Server("h2", "http/1.1"))
		}
	}
	return listeners, nil
}

// tlsListener accepts sockets that have yet to shake hands.
type tlsListener struct {
	net.Listener
	config     *tls.Config
	handshakes chan struct{}
	open       context.Context
	cancel     context.CancelFunc
}

// Close ends the handshakes under way too.
func (l *tlsListener) Close() error {
	l.cancel()
	return l.Listener.Close()
}

// shakeHands does the slow, blocking part of TLS away from the loops.
func (s *Server) shakeHands(l *tlsListener, socket net.Conn) {
	l.handshakes <- struct{}{}
	s.accepting.Go(func() {
		defer func() { <-l.handshakes }()
		ctx, cancel := context.WithTimeout(l.open, handshakeTimeout)
		defer cancel()
		secure := tlswire.New(tls.Server, socket, l.config)
		if err := secure.HandshakeContext(ctx); err != nil {
			// A health probe that only connects is not worth a warning.
			if !errors.Is(err, io.EOF) && l.open.Err() == nil {
				s.failedHandshakes.Warn("a TLS handshake failed", "client", socket.RemoteAddr().String(), "cause", err)
			}
			socket.Close()
		} else if err := s.enroll(secure.Detach(), secure); err != nil {
			slog.Warn("cannot take a connection", "cause", err)
		}
	})
}

// tlsConn is a conn as the session.Transport of a client that uses TLS. The conn's
// socket, backlog and pausing carry the ciphertext.
type tlsConn struct{ *conn }

// decrypt hands the session what some ciphertext completes.
func (c *conn) decrypt(ciphertext []byte) {
	if c.closed {
		return
	}
	text, err := c.tls.Open(c.loop.opened[:0], ciphertext)
	c.loop.opened = text
	if len(text) > 0 {
		c.session.Receive(text)
	}
	if errors.Is(err, io.EOF) {
		c.session.EndOfInput()
	} else if err != nil {
		slog.Debug("closed a client whose TLS failed", "client", c.peer.Addr, "cause", err)
		c.session.Kill()
	}
}

// Write implements session.Transport.
func (c tlsConn) Write(replies []byte) (kept bool) {
	if c.broken || c.closed {
		return false
	}
	if len(replies) >= headroom.LargeBytes && !headroom.Fits(len(replies)) {
		slog.Warn("closed a client whose replies cannot be encrypted in the memory that is left", "client", c.session.Peer.Addr)
		c.session.Kill()
		return false
	}
	records, err := c.tls.Seal(c.loop.sealed[:0], replies)
	if err != nil {
		c.session.Kill()
	} else if !c.conn.Write(records) && cap(records) <= maxScratchBytes {
		c.loop.sealed = records
	}
	return false
}

// Close implements session.Transport.
func (c tlsConn) Close() {
	c.emptyOutbox()
	if !c.closed && !c.backlog.sending && c.socket != nil {
		if farewell := c.tls.Farewell(); len(farewell) > 0 {
			_, _ = writeNow(c.fd, farewell) // a courtesy, for which nobody waits
		}
	}
	c.conn.Close()
}
