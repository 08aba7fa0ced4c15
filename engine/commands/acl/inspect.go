package acl

import (
	"crypto/rand"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

func errNoSuchUser(name []byte) error { return resp.Errorf("ERR User '%s' not found", name) }

func whoAmI(c *engine.Call) error { return c.Reply.String(c.Session().User().Name) }

func (s *service) names(c *engine.Call) error {
	return c.Reply.Strings(slices.Sorted(maps.Keys(s.users))...)
}

func (s *service) list(c *command.Call) error {
	c.Reply.Array(len(s.users))
	for _, u := range s.sortedUsers() {
		c.Reply.String(u.profile.Line())
	}
	return nil
}

func (s *service) getUser(c *command.Call) error {
	u, out := s.users[string(c.Args[2])], c.Reply
	if u == nil {
		return out.Null()
	}
	flags, selectors := u.profile.Flags(), u.profile.Selectors
	out.Map(6)
	out.String("flags")
	out.Set(len(flags))
	for _, flag := range flags {
		out.String(flag)
	}
	out.String("passwords")
	out.Strings(u.profile.Passwords()...)
	writeSelector(out, selectors[0])
	out.String("selectors")
	out.Array(len(selectors) - 1)
	for _, selector := range selectors[1:] {
		out.Map(3)
		writeSelector(out, selector)
	}
	return nil
}

func writeSelector(out *resp.Writer, s *acl.Selector) {
	field := func(name string, rules []string) { out.String(name); out.String(strings.Join(rules, " ")) }
	field("commands", s.Commands())
	field("keys", s.Keys())
	field("channels", s.Channels())
}

func (s *service) dryRun(c *engine.Call) error {
	u, request := s.users[string(c.Args[2])], c.Args[3:]
	if u == nil {
		return errNoSuchUser(c.Args[2])
	}
	cmd, err := c.Engine.Commands.Resolve(request)
	switch {
	case cmd == nil:
		return resp.Errorf("ERR Command '%s' not found", request[0])
	case err != nil:
		return err
	}
	switch denial := u.profile.Check(cmd, request); {
	case denial == nil:
		return c.Reply.OK()
	case denial.Reason == session.DeniedCommand:
		return c.Reply.String(strings.TrimPrefix(denial.Error(), "NOPERM "))
	default:
		return c.Reply.String("User " + u.Name + " has no permissions to access the '" + string(denial.Object) + "' " + reasons[denial.Reason].name)
	}
}

func categories(c *engine.Call) error {
	switch {
	case len(c.Args) == 2:
		return c.Reply.Strings(command.CategoryNames...)
	case len(c.Args) > 3:
		return c.SubcommandError()
	}
	category := acl.CategoryNamed(string(c.Args[2]))
	if category == 0 {
		return resp.Errorf("ERR Unknown category '%.128s'", c.Args[2])
	}
	var names []string
	for _, cmd := range c.Engine.Commands.Rows() {
		if cmd.ACL&category != 0 {
			names = append(names, cmd.Name)
		}
	}
	slices.Sort(names)
	return c.Reply.Strings(names...)
}

func generatePassword(c *command.Call) (err error) {
	const maxBits = 4096
	bits := int64(256)
	if len(c.Args) > 3 {
		return c.SubcommandError()
	}
	if len(c.Args) == 3 {
		bits, err = c.Int(2)
		if err != nil {
			return err
		}
	}
	if bits <= 0 || bits > maxBits {
		return resp.Errorf("ERR ACL GENPASS argument must be the number of bits for the output password, a positive number up to %d", maxBits)
	}
	return c.Reply.String(randomDigits(int(bits+3) / 4))
}

// randomDigits returns n hexadecimal digits that cannot be guessed.
func randomDigits(n int) string {
	random := make([]byte, (n+1)/2)
	_, _ = rand.Read(random) // it never fails
	return hex.EncodeToString(random)[:n]
}
