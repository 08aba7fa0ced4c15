// Package connection has the commands that concern a client's own connection.
package connection

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands/connection/tracking"
)

var family = engine.Family{Name: "connection", ACL: engine.CatConnection}

// Register adds the commands.
func Register(e *engine.Engine) {
	const always = engine.NoScript | engine.Loading | engine.Stale | engine.Fast | engine.NoAuth | engine.AllowBusy
	e.Register(family,
		&engine.Command{Name: "hello", Arity: -1, Flags: always, Class: engine.SessionState, Run: hello,
			Syntax:  "[protover [AUTH username password] [SETNAME clientname]]",
			Summary: "Chooses the protocol, may log in and name the connection, and describes the server."},
		&engine.Command{Name: "auth", Arity: -2, Flags: always, Class: engine.SessionState, Run: auth,
			Syntax: "[username] password", Summary: "Logs the connection in, with a password or a token."},
		clientCommand(),
		&engine.Command{Name: "ping", Arity: -1, Flags: engine.Fast | engine.Subscribed, Class: engine.Pure, Run: ping,
			Syntax: "[message]", Summary: "Replies PONG, or the message."},
		&engine.Command{Name: "echo", Arity: 2, Flags: engine.Loading | engine.Stale | engine.Fast, Class: engine.Pure, Run: echo,
			Syntax: "message", Summary: "Replies with the message."},
		&engine.Command{Name: "select", Arity: 2, Flags: engine.Loading | engine.Stale | engine.Fast, Class: engine.SessionState, Run: selectDB,
			Syntax: "index", Summary: "Switches to one of the sixteen databases."},
		&engine.Command{Name: "quit", Arity: -1, Flags: always | engine.Subscribed | engine.Immediate, Class: engine.SessionState, Run: quit,
			Summary: "Closes the connection."},
		&engine.Command{Name: "reset", Arity: 1, Flags: always | engine.Subscribed | engine.Immediate, Class: engine.SessionState, Run: reset,
			Summary: "Puts the connection back as it was when it was opened."},
	)
	tracking.Register(e, family)
}

func ping(c *engine.Call) error {
	if len(c.Args) > 2 {
		return engine.ArityError(c.Command)
	}
	var message []byte
	if len(c.Args) == 2 {
		message = c.Args[1]
	}
	switch {
	case c.Session.Subscriptions > 0 && !c.Session.RESP3():
		return c.Reply.Command([]byte("pong"), message)
	case len(c.Args) == 2:
		return c.Reply.Bulk(message)
	}
	return c.Reply.Status("PONG")
}

func echo(c *engine.Call) error { return c.Reply.Bulk(c.Args[1]) }

func selectDB(c *engine.Call) error {
	db, err := c.Database(1)
	if err != nil {
		return err
	}
	c.Select(db)
	return c.Reply.OK()
}

func quit(c *engine.Call) error {
	c.Quit()
	return c.Reply.OK()
}

func reset(c *engine.Call) error {
	c.ResetSession()
	c.FlushPushes()
	return c.Reply.Status("RESET")
}
