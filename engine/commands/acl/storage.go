package acl

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

const errNoFile = resp.Error("ERR This Redis instance is not configured to use an ACL file. You may want to specify users " +
	"via the ACL SETUSER command and then issue a CONFIG REWRITE (assuming you have a Redis configuration file set) " +
	"in order to store users in the Redis configuration.")

// start makes the users of the settings, or of the ACL file.
func (s *service) start() error {
	s.users = map[string]*user{defaultName: {User: s.engine.Sessions.DefaultUser}}
	profiles, err := s.declared.Profiles(s.language())
	if path := s.file.Get(); path != "" && err == nil {
		if len(profiles) > 0 {
			return errors.New("aclfile: the settings have user lines too; keep the users in one place")
		}
		profiles, err = s.language().ReadFile(path)
		if err != nil {
			err = fmt.Errorf("aclfile: %w", err)
		}
	}
	if err == nil {
		s.replaceUsers(profiles)
	}
	return err
}

func (s *service) replaceUsers(profiles map[string]*acl.Profile) {
	password := s.requirePass.Get()
	if defined := profiles[defaultName]; defined == nil {
		if password == "" && (len(profiles) > 0 || s.file.Get() != "") {
			slog.Warn("no line defines the default user, so clients may do anything without logging in; add \"user default off\" or set requirepass")
		}
		profiles[defaultName] = s.stockDefault()
	} else if password != "" && (defined.NoPass || !defined.Accepts([]byte(password))) {
		slog.Warn("requirepass has no effect, because a user line defines the default user")
	}
	for _, u := range s.users {
		if u.Name != defaultName {
			s.remove(u)
		}
	}
	for _, profile := range profiles {
		s.put(profile)
	}
}

func (s *service) load(c *engine.Exclusive) error {
	if s.file.Get() == "" {
		return errNoFile
	}
	profiles, err := s.language().ReadFile(s.file.Get())
	if err != nil {
		return resp.Errorf("ERR %v. WARNING: ACL errors detected, no change to the previously active ACL rules was performed", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.replaceUsers(profiles)
	s.enforce(c)
	return c.Reply.OK()
}

func (s *service) save(c *engine.Exclusive) error {
	if s.file.Get() == "" {
		return errNoFile
	}
	var text strings.Builder
	for _, u := range s.sortedUsers() {
		text.WriteString(u.profile.Line() + "\n")
	}
	if err := config.ReplaceFile(s.file.Get(), text.String()); err != nil {
		slog.Warn("cannot save the ACL file", "error", err)
		return resp.Errorf("ERR There was an error trying to save the ACLs: %v", err)
	}
	return c.Reply.OK()
}

// settingsLines returns the user lines for CONFIG REWRITE. The default user gets one
// only if it needs it, since that line would override any later edit of requirepass.
func (s *service) settingsLines() (lines [][]string) {
	if s.file.Get() != "" {
		return nil
	}
	for _, u := range s.sortedUsers() {
		rules := u.profile.Rules()
		if u.Name != defaultName || s.declared.Defines(defaultName) || !slices.Equal(rules, s.stockDefault().Rules()) {
			lines = append(lines, append([]string{u.Name}, rules...))
		}
	}
	return lines
}
