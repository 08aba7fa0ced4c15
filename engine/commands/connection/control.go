package connection

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

func killClients(c *engine.Exclusive) error {
	if len(c.Args) == 3 {
		doomed := filters{"addr": hasText(addressOf, c.Args[2])}.pick(c)
		if len(doomed) == 0 {
			return resp.Error("ERR No such client")
		}
		kill(c, doomed)
		return c.Reply.OK()
	}
	chosen := filters{"skipme": isNot(c.Session())}
	if err := chosen.parse(c.Call); err != nil {
		return err
	}
	doomed := chosen.pick(c)
	kill(c, doomed)
	return c.Reply.Count(len(doomed))
}

func kill(c *engine.Exclusive, doomed []*session.Session) {
	for _, s := range doomed {
		if s == c.Session() {
			c.Quit()
		} else {
			s.Kill()
		}
	}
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
