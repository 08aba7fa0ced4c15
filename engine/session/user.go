package session

import (
	"sync/atomic"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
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
	Check(cmd *command.Row, args [][]byte) *Denial
	// MayRead reports whether a key is within the patterns that may be read.
	MayRead(key []byte) bool
	// MayReadAny reports whether a request may go on to read keys that it does not name.
	MayReadAny(cmd *command.Row, args [][]byte) bool
}

func (s *Session) setUser(u *User) {
	s.user = u
	s.shown.user.Store(u)
}

// logOut leaves the session as it is when it connects.
func (s *Session) logOut() {
	if s.registry.LoginRequired() {
		s.setUser(nil)
	} else {
		s.setUser(s.registry.DefaultUser)
	}
}

// LogIn changes the session's user, from a command of its own that is of class SessionState.
func (s *Session) LogIn(own *executor.Call, u *User) {
	s.setUser(u)
	own.Reauthorize()
}

// User returns the session's user, which is the default one before a login. Any
// goroutine may call it, and the three methods that follow.
func (s *Session) User() *User {
	if u := s.shown.user.Load(); u != nil {
		return u
	}
	return s.registry.DefaultUser
}

// Authenticated reports whether the session may run commands.
func (s *Session) Authenticated() bool {
	return s.shown.user.Load() != nil || !s.registry.LoginRequired()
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
	cmd, err := s.registry.commands.ResolveOriginal(args)
	switch {
	case err != nil:
		return err
	case !s.Authenticated():
		return command.ErrNoAuth
	}
	if denial := s.Check(cmd, args); denial != nil {
		return denial
	}
	return nil
}

// Check returns why the session's rules forbid a request, or nil.
func (s *Session) Check(cmd *command.Row, args [][]byte) *Denial {
	return s.User().limits.Load().check(cmd, args)
}

func (l *limits) check(cmd *command.Row, args [][]byte) *Denial {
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
	return s.registry.DefaultUser.limits.Load(), s.registry.LoginRequired()
}

// authorized reports whether the present batch was checked against the rules that are in force.
func (p *planner) authorized() bool {
	now, _ := p.session.identify()
	return now == p.limits
}

// reauthorize checks the rest of the batch again if it was not.
func (p *planner) reauthorize(b *executor.Batch) {
	if !p.authorized() {
		p.limits, _ = p.session.identify()
		p.authorize(b, b.Next)
	}
}

// authorize turns the ops from first on that the rules forbid into denials.
func (p *planner) authorize(b *executor.Batch, first int) {
	for i := first; i < len(b.Ops); i++ {
		o := &b.Ops[i]
		// The planner has already acted on MULTI, EXEC and DISCARD.
		if o.Kind != executor.OpRun || o.Flags&command.Transactional != 0 {
			continue
		}
		if denial := p.limits.check(o.Command, o.Args); denial != nil {
			if o.Joined {
				denial.atExec()
			}
			b.Reject(o, denial)
		}
	}
}

// superuser runs what comes from the server's own files and peers.
var superuser = &User{Name: "(superuser)"}

// Reason is what a user was denied.
type Reason uint8

// The reasons. Of those for one request, a later one says more.
const (
	DeniedCommand Reason = iota
	DeniedKey
	DeniedLogin
	DeniedChannel
)

// Denial is the refusal of a request by a user's rules. Given to a call's Reject, it is
// also reported to Registry.OnDenial.
type Denial struct {
	Reason Reason
	User   string
	// Object is the command's name, or the key or channel. It may point into the request.
	Object []byte
	// Queued is true of a command in a transaction, and AtExec once that is running.
	Queued, AtExec bool
	// Reply is the error that the client gets.
	Reply error
}

func (d *Denial) Error() string { return d.Reply.Error() }
func (d *Denial) Unwrap() error { return d.Reply }

func (d *Denial) atExec() {
	cause := map[Reason]string{
		DeniedCommand: "execute the command or subcommand",
		DeniedKey:     "touch the specified keys",
		DeniedChannel: "access one of the channels used as arguments",
	}[d.Reason]
	d.Queued, d.AtExec = true, true
	d.Reply = resp.Error("NOPERM ACLs rules changed between the moment the transaction was accumulated and the EXEC call. " +
		"This command is no longer allowed for the following reason: no permission to " + cause)
}
