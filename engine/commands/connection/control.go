package connection

import (
	"math"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// killFilter selects connections. A field that is zero or nil selects all.
type killFilter struct {
	id              int64
	kind            clientKind
	addr, localAddr *string
	user            *session.User
	skipCaller      bool
}

func (f *killFilter) matches(s, caller *session.Session) bool {
	return (f.id == 0 || f.id == s.ID) &&
		f.kind.includes(s) &&
		(f.user == nil || f.user == s.User()) &&
		(f.addr == nil || *f.addr == s.Peer.Addr) &&
		(f.localAddr == nil || *f.localAddr == s.Peer.LocalAddr) &&
		(!f.skipCaller || s != caller)
}

func parseKillFilter(c *engine.Call) (f killFilter, err error) {
	f.skipCaller = true
	for i := 2; i < len(c.Args) && err == nil; i += 2 {
		if i+1 == len(c.Args) {
			return f, command.ErrSyntax
		}
		switch value := string(c.Args[i+1]); {
		case c.Is(i, "id"):
			f.id, err = c.IntIn(i+1, 1, math.MaxInt64, resp.Error("ERR client-id should be greater than 0"))
		case c.Is(i, "type"):
			f.kind, err = parseKind(c, i+1)
		case c.Is(i, "addr"):
			f.addr = &value
		case c.Is(i, "laddr"):
			f.localAddr = &value
		case c.Is(i, "user"):
			f.user = c.Engine.Services.Authority.User(value)
			if f.user == nil {
				err = resp.Errorf("ERR No such user '%s'", value)
			}
		case c.Is(i, "skipme") && (c.Is(i+1, "yes") || c.Is(i+1, "no")):
			f.skipCaller = c.Is(i+1, "yes")
		default:
			err = command.ErrSyntax
		}
	}
	return f, err
}

func killClients(c *engine.Exclusive) error {
	if len(c.Args) == 3 {
		addr := string(c.Args[2])
		if kill(c, killFilter{addr: &addr}) == 0 {
			return resp.Error("ERR No such client")
		}
		return c.Reply.OK()
	}
	filter, err := parseKillFilter(c.Call)
	if err != nil {
		return err
	}
	return c.Reply.Count(kill(c, filter))
}

func kill(c *engine.Exclusive, filter killFilter) int {
	doomed := slices.DeleteFunc(c.Engine.Sessions.All(), func(s *session.Session) bool { return !filter.matches(s, c.Session()) })
	for _, s := range doomed {
		if s == c.Session() {
			c.Quit()
		} else {
			s.Kill()
		}
	}
	return len(doomed)
}

func unblock(c *engine.Exclusive) error {
	var failure error
	switch {
	case len(c.Args) > 4:
		return c.SubcommandError()
	case c.Is(3, "error"):
		failure = resp.Error("UNBLOCKED client unblocked via CLIENT UNBLOCK")
	case len(c.Args) == 4 && !c.Is(3, "timeout"):
		return resp.Error("ERR CLIENT UNBLOCK reason should be TIMEOUT or ERROR")
	}
	id, err := c.Int(2)
	if err != nil {
		return err
	}
	s := c.Engine.Sessions.ByID(id)
	return c.Reply.Bit(s != nil && s.Unblock(failure))
}
