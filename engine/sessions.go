package engine

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/darterdb/darter/resp"
)

const (
	errMaxClients = resp.Error("ERR max number of clients reached")
	errProtected  = resp.Error("DENIED darter is running in protected mode: no password is set, so it takes connections " +
		"only from loopback and its Unix socket. Set requirepass, or on a trusted network set protected-mode to no.")
)

// NewSession admits a client to a loop. Any goroutine may call it; the session's
// methods are then called on that loop. An error is the reply to refuse it with.
func (l *Loop) NewSession(transport Transport, peer Peer) (*Session, error) {
	e := l.engine
	open := !e.LoginRequired()
	e.mu.Lock()
	defer e.mu.Unlock()
	var refusal error
	switch {
	case peer.Trusted:
	case open && !peer.Local && e.Settings.ProtectedMode.Get():
		refusal = errProtected
	case int64(len(e.sessions)) >= e.Settings.MaxClients.Get():
		refusal = errMaxClients
	}
	if refusal != nil {
		e.rejected.Add(1)
		return nil, refusal
	}
	e.lastSessionID++
	s := &Session{
		ID: e.lastSessionID, Peer: peer, Created: time.Now(),
		attachments: make([]any, len(e.detachers)), engine: e, loop: l, transport: transport,
	}
	if s.logOut(); peer.Trusted {
		s.setUser(cmp.Or(peer.OnBehalfOf, superuser))
	} else if e.Forwarder != nil {
		s.mayForward = e.Forwarder.Admits(peer)
	}
	s.input.starved = true
	s.lastActive.Store(e.seconds.Load())
	e.sessions[s.ID] = s
	e.accepted.Add(1)
	return s, nil
}

// forget removes a closed session. Its attachments go under a token, so that a
// command that holds all shards sees them whole.
func (e *Engine) forget(s *Session) {
	e.mu.Lock()
	delete(e.sessions, s.ID)
	e.mu.Unlock()
	if slices.ContainsFunc(s.attachments, func(state any) bool { return state != nil }) {
		e.OnShard(s.loop.index, func(*Call) { s.detachAll() }, nil)
	}
}

// Session returns the open session with an id, or nil.
func (e *Engine) Session(id int64) *Session {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s := e.sessions[id]; s != nil && !s.killed.Load() {
		return s
	}
	return nil
}

// Sessions returns the open sessions, oldest first.
func (e *Engine) Sessions() []*Session {
	e.mu.Lock()
	sessions := slices.Collect(maps.Values(e.sessions))
	e.mu.Unlock()
	sessions = slices.DeleteFunc(sessions, func(s *Session) bool { return s.killed.Load() })
	slices.SortFunc(sessions, func(a, b *Session) int { return cmp.Compare(a.ID, b.ID) })
	return sessions
}

func (e *Engine) closeIdleSessions(now int64) {
	timeout := e.Settings.Timeout.Get()
	if timeout == 0 {
		return
	}
	for _, s := range e.Sessions() {
		idle := func() bool {
			return now-s.lastActive.Load() > timeout && !s.listening.Load() && !s.Fed() && !s.Peer.Trusted && !s.Replays() && s.waiter.Load() == nil
		}
		if !idle() {
			continue
		}
		// Only its loop knows whether the client is waiting for the server.
		s.loop.execute(func() {
			if idle() && !s.inFlight && !s.stalled {
				s.Kill()
			}
		})
	}
}

// Drain has every session answer what it has received and close. It waits for
// that, but not past a timeout.
func (e *Engine) Drain(timeout time.Duration) {
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); time.Sleep(2 * time.Millisecond) {
		sessions := slices.DeleteFunc(e.Sessions(), (*Session).Replays)
		if len(sessions) == 0 {
			return
		}
		for _, s := range sessions {
			s.Drain()
		}
	}
}
