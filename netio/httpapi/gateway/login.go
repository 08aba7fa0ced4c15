// Package gateway runs the commands of an HTTP or gRPC request in an ordinary session
// of the engine, so that they meet the same logins, permissions and limits as RESP.
//
// A session lasts for one request, not for its connection: a proxy may send several
// people's requests down that, and a password may have changed since the last one.
package gateway

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"net/netip"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
)

// LogIn opens a session with the rights of a request's credentials, or of the
// default user if there are none. The caller must close it.
func LogIn(e *engine.Engine, r *http.Request, maxBodyBytes int64) (*Session, error) {
	auth, err := authCommand(r)
	if err != nil {
		return nil, err
	}
	remote, _ := netip.ParseAddrPort(r.RemoteAddr) // what is no address is not loopback
	pipe, err := e.Sessions.NewPipe(session.Peer{
		Addr: r.RemoteAddr, LocalAddr: fmt.Sprint(r.Context().Value(http.LocalAddrContextKey)),
		FD: -1, Gateway: true, Local: remote.Addr().IsLoopback(),
	})
	if err != nil {
		return nil, Unavailable(err)
	}
	s := &Session{engine: e, pipe: pipe, in: bufio.NewReader(pipe), room: max(minReplyRoom, 4*maxBodyBytes)}
	if err := s.authenticate(r.Context(), auth); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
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

func (s *Session) authenticate(ctx context.Context, auth Command) error {
	if auth == nil {
		if s.pipe.NeedsLogin() {
			return Errorf(http.StatusUnauthorized, "NOAUTH", "this needs a login: send Basic credentials, or a token or the password as a Bearer")
		}
		return nil
	}
	// Nothing is sent behind AUTH: if it fails, the session is still the default user's.
	replies, err := s.exchange(ctx, auth)
	if err != nil || replies[0].Kind != Failure {
		return err
	}
	text := string(replies[0].Text)
	if strings.HasPrefix(text, "ERR too many failed logins") {
		return fromEngine(text, http.StatusTooManyRequests)
	}
	return fromEngine(text, http.StatusUnauthorized)
}

type sessionKey struct{}

// WithSession returns a context that carries a request's session.
func WithSession(ctx context.Context, s *Session) context.Context {
	return context.WithValue(ctx, sessionKey{}, s)
}

// SessionOf returns what WithSession stored.
func SessionOf(ctx context.Context) *Session { return ctx.Value(sessionKey{}).(*Session) }
