package acl

import (
	"crypto/sha256"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	// tokenPrefix lets people and secret scanners tell a token from a password.
	tokenPrefix     = "darter_"
	tokenDigits     = 64
	maxTokens       = 100_000
	tokenBytes      = 384 // with its timer and its place in the map
	maxTokenSeconds = 10 * 365 * 24 * 60 * 60
)

type token struct {
	digest   [sha256.Size]byte
	holder   *session.User
	expiry   *time.Timer
	sessions map[*session.Session]struct{}
}

// bearer is what a session keeps of the token that it has logged in with.
type bearer struct{ token *token }

// tokens keeps only digests, so a lookup's time tells nothing of a token.
type tokens struct {
	bearers session.Attachment[bearer]

	mu       sync.Mutex
	byDigest map[[sha256.Size]byte]*token
}

func (ts *tokens) init(e *engine.Engine) {
	ts.byDigest = map[[sha256.Size]byte]*token{}
	e.Overhead.Count(engine.ForUsers, func() int64 {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		return int64(len(ts.byDigest)) * tokenBytes
	})
	ts.bearers = session.NewAttachment(e.Sessions, func(s *session.Session, _ *bearer) { ts.release(s) })
}

func (s *service) token(c *engine.Call) error {
	switch {
	case c.Is(2, "revoke") && len(c.Args) == 4:
		return c.Reply.Bit(s.tokens.end(c, sha256.Sum256(c.Args[3])))
	case !c.Is(2, "create") || len(c.Args) != 5:
		return command.ErrSyntax
	}
	holder := s.User(string(c.Args[3]))
	if holder == nil {
		return errNoSuchUser(c.Args[3])
	}
	seconds, err := c.IntIn(4, 1, maxTokenSeconds, resp.Errorf("ERR a token's seconds must be a whole number from 1 to %d", maxTokenSeconds))
	if err != nil {
		return err
	}
	secret, err := s.tokens.create(holder, time.Duration(seconds)*time.Second)
	if err != nil {
		return err
	}
	return c.Reply.String(secret)
}

func (ts *tokens) create(holder *session.User, life time.Duration) (secret string, _ error) {
	secret = tokenPrefix + randomDigits(tokenDigits)
	t := &token{digest: sha256.Sum256([]byte(secret)), holder: holder, sessions: map[*session.Session]struct{}{}}
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if len(ts.byDigest) >= maxTokens {
		return "", resp.Errorf("ERR there are %d tokens already; revoke some, or give them shorter lives", maxTokens)
	}
	ts.byDigest[t.digest] = t
	t.expiry = time.AfterFunc(life, func() { ts.end(nil, t.digest) })
	return secret, nil
}

// use ties a session to a token and returns its holder, if there is one that fits.
func (ts *tokens) use(s *session.Session, secret []byte, fits func(holder *session.User) bool) *session.User {
	if len(secret) != len(tokenPrefix)+tokenDigits {
		return nil
	}
	digest := sha256.Sum256(secret)
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.byDigest[digest]
	if t == nil || !fits(t.holder) {
		return nil
	}
	b := ts.bearers.Ensure(s)
	if b.token != nil {
		delete(b.token.sessions, s)
	}
	b.token, t.sessions[s] = t, struct{}{}
	return t.holder
}

// release unties a session from its token, if it has one.
func (ts *tokens) release(s *session.Session) {
	if b := ts.bearers.Get(s); b != nil && b.token != nil {
		ts.mu.Lock()
		defer ts.mu.Unlock()
		delete(b.token.sessions, s)
		b.token = nil
	}
}

// end drops a token and closes its sessions. It reports whether there was one.
func (ts *tokens) end(c *engine.Call, digest [sha256.Size]byte) bool {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t := ts.byDigest[digest]
	if t == nil {
		return false
	}
	ts.drop(t)
	for s := range t.sessions {
		disconnect(c, s)
	}
	return true
}

// sweep drops the tokens of users who are gone. Their sessions go with the users.
func (ts *tokens) sweep(gone func(holder *session.User) bool) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	for _, t := range ts.byDigest {
		if gone(t.holder) {
			ts.drop(t)
		}
	}
}

// drop needs ts.mu.
func (ts *tokens) drop(t *token) {
	t.expiry.Stop()
	delete(ts.byDigest, t.digest)
}
