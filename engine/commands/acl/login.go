package acl

import (
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	// freeFailures is how many failed logins in a row are answered without delay.
	freeFailures = 5
	// maxWaitingFailures is how many failed logins may be waiting for their answers. It bounds the delay, and
	// with it the guesses of a client that does not wait for answers.
	maxWaitingFailures = 25

	errWrongPassword = resp.Error("WRONGPASS invalid username-password pair or user is disabled.")
	errTooManyLogins = resp.Error("ERR too many failed logins from this address; try again later")
	errNoPassword    = resp.Error("ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?")
)

// nobody stands in for an unknown user, so that refusing one takes as long.
var nobody = &user{profile: acl.Language{}.New("")}

// LogIn implements engine.Authority. A failure leaves an earlier login standing.
//
// A right password waits as long as a wrong one would have. Otherwise a guesser could take any delay
// to mean failure, and hang up without waiting. A token cannot be guessed, so it never waits.
func (s *service) LogIn(c *engine.Call, name, password []byte) error {
	s.mu.RLock()
	defer s.mu.RUnlock()
	named := name != nil
	if !named {
		name = []byte(defaultName)
	}
	if s.logInByToken(c, string(name), password) {
		return nil
	}
	u := s.users[string(name)]
	if u == nil {
		u = nobody
	} else if !named && u.profile.NoPass {
		return errNoPassword
	}

	debt, now := s.failures.Of(c.Session().Peer.Addr), pace.Now()
	step := time.Duration(s.failureDelay.Get()) * time.Millisecond
	owed := debt.Owed(now) + step
	if step > 0 && owed > (freeFailures+maxWaitingFailures)*step {
		return errTooManyLogins
	}
	accepted := u.profile.Accepts(password)
	if !accepted {
		owed = debt.Add(now, step)
	}
	if step > 0 {
		c.Session().Delay(owed - freeFailures*step)
	}
	if !accepted {
		s.Denied(c, &session.Denial{Reason: session.DeniedLogin, User: string(name), Object: c.Args[0], Queued: c.InTransaction()})
		// The name stays out of the server's log: people type passwords there.
		s.loginWarning.Warn("failed login", "client", c.Session().Peer.Addr)
		return errWrongPassword
	}
	s.tokens.release(c.Session())
	c.SetUser(u.User)
	return nil
}

// logInByToken also takes the default user's name, which clients send when they are
// given only a password.
func (s *service) logInByToken(c *engine.Call, name string, secret []byte) bool {
	holder := s.tokens.use(c.Session(), secret, func(holder *session.User) bool {
		return (name == defaultName || name == holder.Name) && s.users[holder.Name].profile.On
	})
	if holder != nil {
		c.SetUser(holder)
	}
	return holder != nil
}
