// Package gateway runs the commands of HTTP and gRPC requests in ordinary sessions
// of the engine, so that they meet the same logins, permissions and limits as RESP.
//
// An HTTP connection keeps its sessions from one request to the next, so that it
// counts as one client. It never keeps a login: a proxy may send several people's
// requests down it, and a password may have changed since the last one.
package gateway

import (
	"bufio"
	"context"
	"net"
	"net/http"
	"strings"
	"sync"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// Connection is the sessions of one HTTP connection: one for each request in flight.
type Connection struct {
	engine *engine.Engine
	peer   engine.Peer

	mu     sync.Mutex
	idle   []*Session
	closed bool
}

// NewConnection opens no session until a request needs one.
func NewConnection(e *engine.Engine, socket net.Conn) *Connection {
	remote, _ := socket.RemoteAddr().(*net.TCPAddr)
	return &Connection{engine: e, peer: engine.Peer{
		Addr: socket.RemoteAddr().String(), LocalAddr: socket.LocalAddr().String(),
		FD: -1, Local: remote != nil && remote.IP.IsLoopback(),
	}}
}

// Close ends the idle sessions, and the others as their requests end.
func (c *Connection) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.idle {
		s.pipe.Close()
	}
	c.idle, c.closed = nil, true
}

// LogIn returns a session with the rights of a request's credentials, or of the
// default user if there are none. The caller must Release it.
func (c *Connection) LogIn(r *http.Request) (*Session, error) {
	auth, err := authCommand(r)
	if err != nil {
		return nil, err
	}
	for {
		s, err := c.take()
		if err != nil {
			return nil, err
		}
		reused := s.used
		if err = s.logIn(r.Context(), auth); err == nil {
			return s, nil
		}
		// An idle session may have been killed, or have timed out.
		retry := reused && s.spent && r.Context().Err() == nil
		if s.Release(); !retry {
			return nil, err
		}
	}
}

func authCommand(r *http.Request) (Command, error) {
	header := r.Header.Get("Authorization")
	scheme, token, _ := strings.Cut(header, " ")
	user, password, basic := r.BasicAuth()
	switch {
	case header == "":
		return nil, nil
	case basic && user != "":
		return Words("AUTH", user, password), nil
	case basic:
		return Words("AUTH", password), nil
	case strings.EqualFold(scheme, "Bearer"):
		return Words("AUTH", strings.TrimSpace(token)), nil
	}
	return nil, Errorf(http.StatusUnauthorized, "NOAUTH", "the Authorization header must be valid Basic or Bearer credentials")
}

func (c *Connection) take() (*Session, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if last := len(c.idle) - 1; last >= 0 {
		s := c.idle[last]
		c.idle = c.idle[:last]
		return s, nil
	}
	pipe, err := c.engine.NewPipe(c.peer)
	if err != nil {
		refusal := fromEngine(resp.ErrorText(err))
		if refusal.Status == http.StatusBadRequest {
			refusal.Status = http.StatusServiceUnavailable
		}
		return nil, refusal
	}
	return &Session{connection: c, pipe: pipe, in: bufio.NewReader(pipe)}, nil
}

// Release gives the session back to its connection.
func (s *Session) Release() {
	c := s.connection
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed || s.spent {
		s.pipe.Close()
	} else {
		c.idle = append(c.idle, s)
	}
}

type sessionKey struct{}

// WithSession returns a context that carries a request's session.
func WithSession(ctx context.Context, s *Session) context.Context {
	return context.WithValue(ctx, sessionKey{}, s)
}

// SessionOf returns what WithSession stored.
func SessionOf(ctx context.Context) *Session { return ctx.Value(sessionKey{}).(*Session) }
