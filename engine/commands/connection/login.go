package connection

import (
	"crypto/sha256"
	"crypto/subtle"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// defaultUser is the only user.
const defaultUser = "default"

const (
	errWrongPassword = resp.Error("WRONGPASS invalid username-password pair or user is disabled.")
	errNoPassword    = resp.Error("ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?")
	errHelloNoAuth = resp.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
		"HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol " +
		"version at the same time")
)

func auth(c *engine.Call) error {
	user := defaultUser
	switch {
	case len(c.Args) > 3:
		return engine.ErrSyntax
	case len(c.Args) == 3:
		user = string(c.Args[1])
	case c.Engine.Settings.RequirePass.Get() == "":
		return errNoPassword
	}
	if err := logIn(c, user, c.Args[len(c.Args)-1]); err != nil {
		return err
	}
	return c.Reply.OK()
}

// logIn compares digests, so that its time tells nothing of the password, not even
// its length. A failure leaves an earlier login standing.
func logIn(c *engine.Call, user string, password []byte) error {
	required := c.Engine.Settings.RequirePass.Get()
	want, got := sha256.Sum256([]byte(required)), sha256.Sum256(password)
	matches := subtle.ConstantTimeCompare(want[:], got[:]) == 1
	if user != defaultUser || required != "" && !matches {
		return errWrongPassword
	}
	c.Session.Authenticate()
	return nil
}

// greeting holds the arguments of HELLO.
type greeting struct {
	version     int64
	credentials [][]byte // the user and the password, if given
	name        string
}

func parseGreeting(c *engine.Call) (greeting, error) {
	g := greeting{version: protocol(c.Session), name: c.Session.Name}
	if len(c.Args) > 1 {
		var ok bool
		if g.version, ok = resp.ParseInt(c.Args[1]); !ok {
			return g, resp.Error("ERR Protocol version is not an integer or out of range")
		}
		if g.version != 2 && g.version != 3 {
			return g, resp.Error("NOPROTO unsupported protocol version")
		}
	}
	for i := 2; i < len(c.Args); {
		switch rest := c.Args[i+1:]; {
		case c.Is(i, "auth") && len(rest) >= 2:
			g.credentials, i = rest[:2], i+3
		case c.Is(i, "setname") && len(rest) >= 1:
			if !printable(rest[0]) {
				return g, errBadName
			}
			g.name, i = string(rest[0]), i+2
		default:
			return g, resp.Errorf("ERR Syntax error in HELLO option '%s'", c.Args[i])
		}
	}
	return g, nil
}

func hello(c *engine.Call) error {
	g, err := parseGreeting(c)
	if err == nil && g.credentials != nil {
		err = logIn(c, string(g.credentials[0]), g.credentials[1])
	}
	if err != nil {
		return err
	}
	if !c.Session.Authenticated() {
		return errHelloNoAuth
	}
	c.Session.Name = g.name
	c.SetRESP3(g.version == 3)
	c.FlushPushes()

	out := c.Reply
	text := func(name, value string) { out.String(name); out.String(value) }
	number := func(name string, value int64) { out.String(name); out.Int(value) }
	out.Map(7)
	text("server", "redis")
	text("version", engine.RedisVersion)
	number("proto", g.version)
	number("id", c.Session.ID)
	text("mode", "standalone")
	if c.Engine.Role() == engine.Primary {
		text("role", "master")
	} else {
		text("role", "replica")
	}
	out.String("modules")
	return out.Array(0)
}

func protocol(s *engine.Session) int64 {
	if s.RESP3() {
		return 3
	}
	return 2
}
