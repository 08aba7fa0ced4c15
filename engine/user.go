package engine

import (
	"errors"
	"sync/atomic"
)

// User is who a session runs commands as.
type User struct {
	Name string
	// limits is nil while nothing restricts the user, so that one load clears a batch.
	limits atomic.Pointer[limits]
}

type limits struct {
	rules     Rules
	perSecond int64
}

// Restrict sets the user's rules, or nil for none, and how many commands a second
// each of its clients may send, or 0 for any number. Once the engine has started,
// the caller must hold all shards.
func (u *User) Restrict(rules Rules, commandsPerSecond int64) {
	if rules == nil && commandsPerSecond == 0 {
		u.limits.Store(nil)
	} else {
		u.limits.Store(&limits{rules, commandsPerSecond})
	}
}

// Rules say what a user may do. They never change, and any goroutine may ask.
type Rules interface {
	// Check returns why a request, which fits the command's arity, may not run, or nil.
	Check(cmd *Command, args [][]byte) *Denial
	// MayRead reports whether a key is within the patterns that may be read.
	MayRead(key []byte) bool
	// MayReadAny reports whether a request may go on to read keys that it does not name.
	MayReadAny(cmd *Command, args [][]byte) bool
}

// Authority is the layer that keeps the users.
type Authority interface {
	// LogIn checks credentials, and calls Call.SetUser if they hold. The name is nil
	// if none was given.
	LogIn(c *Call, name, password []byte) error
	// Denied is told of each denial, as its reply is written.
	Denied(c *Call, denial *Denial)
	// User returns the user with a name, or nil. The caller must hold a shard.
	User(name string) *User
}

// RequireLogin says whether new sessions must log in, or start as the default user.
func (e *Engine) RequireLogin(required bool) { e.loginRequired.Store(required) }

// LoginRequired reports what RequireLogin last said.
func (e *Engine) LoginRequired() bool { return e.loginRequired.Load() }

func (s *Session) setUser(u *User) {
	s.user = u
	s.sharedUser.Store(u)
}

// logOut leaves the session as it is when it connects.
func (s *Session) logOut() {
	if s.engine.LoginRequired() {
		s.setUser(nil)
	} else {
		s.setUser(s.engine.DefaultUser)
	}
}

// SetUser logs the call's session in. The command must be of class SessionState.
func (c *Call) SetUser(u *User) {
	c.Session.setUser(u)
	c.Reauthorize()
}

// User returns the session's user, which is the default one before a login. Any
// goroutine may call it, and the three methods that follow.
func (s *Session) User() *User {
	if u := s.sharedUser.Load(); u != nil {
		return u
	}
	return s.engine.DefaultUser
}

// Authenticated reports whether the session may run commands.
func (s *Session) Authenticated() bool {
	return s.sharedUser.Load() != nil || !s.engine.LoginRequired()
}

// MayRead reports whether the session may be told of a key that it has not named.
func (s *Session) MayRead(key []byte) bool {
	rules := s.Rules()
	return rules == nil || rules.MayRead(key)
}

// Rules returns the rules of the session's user, or nil if it may do anything.
func (s *Session) Rules() Rules {
	if l := s.User().limits.Load(); l != nil {
		return l.rules
	}
	return nil
}

// MayRun returns the error that the session's login and rules give a request, which
// has the command's original name. Nothing is run or logged. Any goroutine may call it.
func (s *Session) MayRun(args [][]byte) error {
	cmd, err := s.engine.resolve(args, true)
	switch {
	case err != nil:
		return err
	case !s.Authenticated():
		return ErrNoAuth
	}
	if denial := s.Check(cmd, args); denial != nil {
		return denial
	}
	return nil
}

// Check returns why the session's rules forbid a request, or nil.
func (s *Session) Check(cmd *Command, args [][]byte) *Denial {
	return s.User().limits.Load().check(cmd, args)
}

func (l *limits) check(cmd *Command, args [][]byte) *Denial {
	if l == nil || l.rules == nil {
		return nil
	}
	return l.rules.Check(cmd, args)
}

// identify returns what restricts the next batch, and whether it may only log in.
func (s *Session) identify() (_ *limits, guest bool) {
	if s.user != nil {
		return s.user.limits.Load(), false
	}
	return s.engine.DefaultUser.limits.Load(), s.engine.LoginRequired()
}

// Reauthorize checks the rest of the call's batch again if the session's user or
// its rules have changed since it was planned. A command that changes them calls it.
func (c *Call) Reauthorize() { c.batch.reauthorize() }

// rulesChanged reports whether the batch was checked against other rules than are in force.
func (b *batch) rulesChanged() bool {
	now, _ := b.session.identify()
	return now != b.limits
}

func (b *batch) reauthorize() {
	if b.rulesChanged() {
		b.limits, _ = b.session.identify()
		b.authorize(b.next)
	}
}

// authorize turns the ops from first on that the rules forbid into denials.
func (b *batch) authorize(first int) {
	for i := first; i < len(b.ops); i++ {
		o := &b.ops[i]
		// The planner has already acted on MULTI, EXEC and DISCARD.
		if o.kind != opRun || o.flags&carriesState != 0 {
			continue
		}
		if denial := b.limits.check(o.cmd, o.args); denial != nil {
			if o.joined {
				denial.atExec()
			}
			o.kind, o.flags, o.keyCount, o.detail = opReject, 0, 0, b.addDetail(opDetail{err: denial})
		}
	}
}

func (c *Call) reportDenial(err error) {
	if denial, ok := errors.AsType[*Denial](err); ok {
		c.Engine.Authority.Denied(c, denial)
	}
}

// superuser runs what comes from the server's own files and peers.
var superuser = &User{Name: "(superuser)"}
