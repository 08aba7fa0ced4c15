package connection

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/admission"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const errHelloNoAuth = resp.Error("NOAUTH HELLO must be called with the client already authenticated, otherwise the " +
	"HELLO <proto> AUTH <user> <pass> option can be used to authenticate the client and select the RESP protocol " +
	"version at the same time")

func auth(c *engine.Call) error {
	var name []byte
	switch {
	case len(c.Args) > 3:
		return command.ErrSyntax
	case len(c.Args) == 3:
		name = append([]byte{}, c.Args[1]...) // never nil, even if empty
	}
	if err := c.Engine.Services.Authority.LogIn(c, name, c.Args[len(c.Args)-1]); err != nil {
		return err
	}
	return c.Reply.OK()
}

// greeting holds the arguments of HELLO.
type greeting struct {
	version     int64
	credentials [][]byte // the user and the password, if given
	name        string
}

func parseGreeting(c *engine.Call) (greeting, error) {
	g := greeting{version: protocol(c.Session()), name: c.Session().Name}
	if len(c.Args) > 1 {
		var ok bool
		g.version, ok = resp.ParseInt(c.Args[1])
		if !ok {
			return g, resp.Error("ERR Protocol version is not an integer or out of range")
		}
		if g.version != 2 && g.version != 3 {
			return g, resp.Error("NOPROTO unsupported protocol version")
		}
	}
	for i := 2; i < len(c.Args); {
		switch rest := c.Args[i+1:]; {
		case c.Is(i, "auth") && len(rest) >= 2:
			g.credentials = rest[:2]
			i += 3
		case c.Is(i, "setname") && len(rest) >= 1:
			if !printable(rest[0]) {
				return g, errBadName
			}
			g.name = string(rest[0])
			i += 2
		default:
			return g, resp.Errorf("ERR Syntax error in HELLO option '%s'", c.Args[i])
		}
	}
	return g, nil
}

func hello(c *engine.Call) error {
	g, err := parseGreeting(c)
	if err == nil && g.credentials != nil {
		err = c.Engine.Services.Authority.LogIn(c, append([]byte{}, g.credentials[0]...), g.credentials[1])
	}
	if err != nil {
		return err
	}
	if !c.Session().Authenticated() {
		return errHelloNoAuth
	}
	c.Session().SetLabel(&c.Session().Name, g.name)
	c.SetRESP3(g.version == 3)
	c.FlushPushes()

	out := c.Reply
	text := func(name, value string) { out.String(name); out.String(value) }
	number := func(name string, value int64) { out.String(name); out.Int(value) }
	if c.Engine.IsSentinel {
		out.Map(6)
	} else {
		out.Map(7)
	}
	text("server", "redis")
	text("version", engine.RedisVersion)
	number("proto", g.version)
	number("id", c.Session().ID)
	switch {
	case c.Engine.IsSentinel:
		text("mode", "sentinel")
	case c.Engine.Routing() == nil:
		text("mode", "standalone")
	default:
		text("mode", "cluster")
	}
	switch {
	case c.Engine.IsSentinel:
	case c.Engine.Role() == admission.Primary:
		text("role", "master")
	default:
		text("role", "replica")
	}
	out.String("modules")
	return out.Array(0)
}

func protocol(s *session.Session) int64 {
	if s.RESP3() {
		return 3
	}
	return 2
}
