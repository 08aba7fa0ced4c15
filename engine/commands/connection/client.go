package connection

import (
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const errBadName = resp.Error("ERR Client names cannot contain spaces, newlines or special characters.")

func clientCommand(paused *pause) *command.Row {
	const (
		own   = command.NoScript | command.Loading | command.Stale
		admin = own | command.Admin
	)
	return &command.Row{Name: "client", Arity: -2, Flags: command.KeepsCaching, Summary: "Inspects and controls connections.", Subcommands: []*command.Row{
		{Name: "id", Arity: 2, Flags: own, Class: command.Pure, Run: engine.Handle(clientID),
			Summary: "Returns the number of this connection."},
		{Name: "getname", Arity: 2, Flags: own, Class: command.SessionState, Run: engine.Handle(getName),
			Summary: "Returns the name of this connection."},
		{Name: "setname", Arity: 3, Flags: own, Class: command.SessionState, Run: engine.Handle(setName),
			Tips:   command.ToAllNodes | command.JoinAllSucceeded,
			Syntax: "name", Summary: "Names this connection. An empty name removes it."},
		{Name: "setinfo", Arity: 4, Flags: own, Class: command.SessionState, Run: engine.Handle(setInfo),
			Tips:   command.ToAllNodes | command.JoinAllSucceeded,
			Syntax: "LIB-NAME name | LIB-VER version", Summary: "Records which library this connection comes from."},
		{Name: "capa", Arity: -3, Flags: own | command.AllowBusy, Class: command.SessionState, Run: engine.Handle(announceCapabilities),
			Syntax: "capability [capability ...]", Summary: "Says what this client can do. With redirect, a replica sends it to the primary."},
		{Name: "reply", Arity: 3, Flags: own | command.IrregularReply, Class: command.SessionState, Run: engine.Handle(setReplyMode),
			Syntax: "ON | OFF | SKIP", Summary: "Turns replies on or off, or drops the next one."},
		{Name: "no-evict", Arity: 3, Flags: admin, Class: command.SessionState, Run: engine.Handle(noEvict),
			Syntax: "ON | OFF", Summary: "Marks this connection as one not to close to save memory."},
		{Name: "no-touch", Arity: 3, Flags: own, Class: command.SessionState, Run: engine.Handle(noTouch),
			Syntax: "ON | OFF", Summary: "Keeps this connection's commands from counting as uses of their keys."},
		{Name: "info", Arity: 2, Flags: own, Class: command.SessionState, Run: engine.Handle(clientInfo),
			Tips:    command.Nondeterministic,
			Summary: "Describes this connection."},
		{Name: "list", Arity: -2, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(listClients),
			Tips:   command.Nondeterministic,
			Syntax: filterSyntax, Summary: "Describes the connections that match every filter, one on each line."},
		{Name: "kill", Arity: -3, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(killClients),
			Syntax:  "ip:port | " + filterSyntax,
			Summary: "Closes the connections that match every filter."},
		{Name: "unblock", Arity: -3, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(unblock),
			Syntax: "id [TIMEOUT | ERROR]", Summary: "Ends another connection's blocking command."},
		{Name: "pause", Arity: -3, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(paused.start),
			Syntax: "milliseconds [WRITE | ALL]", Summary: "Holds back all commands, or those that write, for a time."},
		{Name: "unpause", Arity: 2, Flags: admin, Class: command.AllShards, Run: engine.HandleExclusive(paused.end),
			Summary: "Ends a pause early."},
	}}
}

func clientID(c *engine.Call) error { return c.Reply.Int(c.Session().ID) }

func getName(c *engine.Call) error {
	if c.Session().Name == "" {
		return c.Reply.Null()
	}
	return c.Reply.String(c.Session().Name)
}

// printable reports whether text can be a field of CLIENT LIST, which spaces divide.
func printable(text []byte) bool {
	return !slices.ContainsFunc(text, func(b byte) bool { return b <= ' ' || b > '~' })
}

func setName(c *engine.Call) error {
	if !printable(c.Args[2]) {
		return errBadName
	}
	c.Session().SetLabel(&c.Session().Name, string(c.Args[2]))
	return c.Reply.OK()
}

func setInfo(c *engine.Call) error {
	var field *string
	switch {
	case c.Is(2, "lib-name"):
		field = &c.Session().LibName
	case c.Is(2, "lib-ver"):
		field = &c.Session().LibVersion
	default:
		return resp.Errorf("ERR Unrecognized option '%s'", c.Args[2])
	}
	if !printable(c.Args[3]) {
		return resp.Errorf("ERR %s cannot contain spaces, newlines or special characters.", c.Args[2])
	}
	c.Session().SetLabel(field, string(c.Args[3]))
	return c.Reply.OK()
}

// announceCapabilities passes over those that it does not know, so that clients can announce newer ones.
func announceCapabilities(c *engine.Call) error {
	for i := 2; i < len(c.Args); i++ {
		if c.Is(i, "redirect") {
			c.Session().FollowsRedirects = true
		}
	}
	return c.Reply.OK()
}

// setReplyMode always writes a reply, which the new mode may then drop.
func setReplyMode(c *engine.Call) error {
	switch {
	case c.Is(2, "on"):
		c.Session().SetReplyMode(session.ReplyOn)
	case c.Is(2, "off"):
		c.Session().SetReplyMode(session.ReplyOff)
	case c.Is(2, "skip"):
		c.Session().SetReplyMode(session.ReplySkipNext)
	default:
		return command.ErrSyntax
	}
	return c.Reply.OK()
}

func noEvict(c *engine.Call) error { return setSwitch(c, &c.Session().NoEvict) }

func noTouch(c *engine.Call) error { return setSwitch(c, &c.Session().NoTouch) }

func setSwitch(c *engine.Call, on *bool) error {
	if !c.Is(2, "on") && !c.Is(2, "off") {
		return command.ErrSyntax
	}
	*on = c.Is(2, "on")
	return c.Reply.OK()
}
