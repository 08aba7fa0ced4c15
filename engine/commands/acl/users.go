package acl

import (
	"maps"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/commands/pubsub"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const defaultName = "default"

type user struct {
	*session.User
	profile *acl.Profile
	bytes   int64 // its share of userBytes
}

// User implements engine.Authority.
func (s *service) User(name string) *session.User {
	if u := s.users[name]; u != nil {
		return u.User
	}
	return nil
}

func (s *service) sortedUsers() (users []*user) {
	for _, name := range slices.Sorted(maps.Keys(s.users)) {
		users = append(users, s.users[name])
	}
	return users
}

// put gives a user, who may be new, a profile.
func (s *service) put(profile *acl.Profile) {
	u := s.users[profile.Name]
	if u == nil {
		u = &user{User: &session.User{Name: profile.Name}}
		s.users[profile.Name] = u
	}
	u.profile = profile
	s.userBytes.Add(profile.Bytes() - u.bytes)
	u.bytes = profile.Bytes()
	s.publish(u)
}

func (s *service) publish(u *user) {
	var rules session.Rules
	if !u.profile.Unrestricted() {
		rules = u.profile
	}
	u.Restrict(rules, s.rateLimit.Get())
	if u.Name == defaultName {
		s.engine.Sessions.RequireLogin(!u.profile.On || !u.profile.NoPass)
	}
}

// remove also takes the user's rights away, for its commands that are on their way.
func (s *service) remove(u *user) {
	delete(s.users, u.Name)
	s.userBytes.Add(-u.bytes)
	u.Restrict(acl.Language{}.New(u.Name), 0)
}

// enforce follows a change of users: it ends the tokens and sessions of those who are
// gone, and the sessions with a subscription that they may no longer have.
func (s *service) enforce(c *engine.Exclusive) {
	gone := func(u *session.User) bool { return s.User(u.Name) != u }
	s.tokens.sweep(gone)
	for _, session := range s.engine.Sessions.All() {
		u := session.User()
		forbidden := func(name []byte, isPattern bool) bool { return !s.users[u.Name].profile.MayListen(name, isPattern) }
		if !session.Replays && !session.Peer.Trusted && (gone(u) || pubsub.AnySubscription(c, session, forbidden)) {
			disconnect(c.Call, session)
		}
	}
	c.Reauthorize()
}

// disconnect lets the caller, which may be nil, have its reply first.
func disconnect(c *engine.Call, session *session.Session) {
	if c != nil && session == c.Session() {
		c.Quit()
	} else {
		session.Kill()
	}
}

func (s *service) setUser(c *engine.Exclusive) error {
	name, language := string(c.Args[2]), s.language()
	if !acl.ValidName(name) {
		return acl.ErrBadName
	}
	profile := language.New(name)
	if u := s.users[name]; u != nil {
		profile = u.profile
	}
	var rules []string
	for _, arg := range c.Args[3:] {
		rules = append(rules, string(arg))
	}
	profile, err := language.Apply(profile, rules...)
	if err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.put(profile)
	s.enforce(c)
	return c.Reply.OK()
}

func (s *service) deleteUsers(c *engine.Exclusive) error {
	names, deleted := c.Args[2:], 0
	if slices.ContainsFunc(names, func(name []byte) bool { return string(name) == defaultName }) {
		return resp.Error("ERR The 'default' user cannot be removed")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, name := range names {
		if u := s.users[string(name)]; u != nil {
			s.remove(u)
			deleted++
		}
	}
	s.enforce(c)
	return c.Reply.Count(deleted)
}

// withPassword returns a profile with requirepass as its only password.
func (s *service) withPassword(profile *acl.Profile) *acl.Profile {
	rule := "nopass"
	if password := s.requirePass.Get(); password != "" {
		rule = ">" + password
	}
	profile, _ = s.language().Apply(profile, "resetpass", rule) // neither rule can fail
	return profile
}

func (s *service) passwordSet() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.put(s.withPassword(s.users[defaultName].profile))
}

// stockDefault returns the default user as it is where no line defines it.
func (s *service) stockDefault() *acl.Profile {
	profile, _ := s.language().Apply(s.language().New(defaultName), "on", "~*", "&*", "+@all")
	return s.withPassword(profile)
}
