// Package connection has the commands that concern a client's own connection.
package connection

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/connection/tracking"
)

var family = command.Family{Name: "connection", ACL: command.CatConnection}

// Register adds the commands.
func Register(e *engine.Engine) {
	const always = command.NoScript | command.Loading | command.Stale | command.Fast | command.NoAuth | command.AllowBusy
	paused := new(pause)
	e.AddInfo("Clients", paused.writeInfo)
	e.Commands.Register(family,
		&command.Row{Name: "hello", Arity: -1, Flags: always | command.IrregularReply, Class: command.SessionState, Secret: isHelloSecret, Run: engine.Handle(hello),
			Syntax:  "[protover [AUTH username password] [SETNAME clientname]]",
			Summary: "Chooses the protocol, may log in and name the connection, and describes the server."},
		&command.Row{Name: "auth", Arity: -2, Flags: always, Class: command.SessionState, Secret: isAuthSecret, Run: engine.Handle(auth),
			Syntax: "[username] password", Summary: "Logs the connection in, with a password or a token."},
		clientCommand(paused),
		&command.Row{Name: "ping", Arity: -1, Flags: command.Fast | command.Subscribed, Class: command.Pure, Proxy: command.ProxyAnyNode, Run: engine.Handle(ping),
			Tips:   command.ToAllShards | command.JoinAllSucceeded,
			Syntax: "[message]", Summary: "Replies PONG, or the message."},
		&command.Row{Name: "echo", Arity: 2, Flags: command.Loading | command.Stale | command.Fast, Class: command.Pure, Proxy: command.ProxyAnyNode, Run: echo,
			Syntax: "message", Summary: "Replies with the message."},
		&command.Row{Name: "select", Arity: 2, Flags: command.SelectsDB | command.Loading | command.Stale | command.Fast, Class: command.SessionState, Run: engine.Handle(selectDB),
			Syntax: "index", Summary: "Switches to another database."},
		&command.Row{Name: "quit", Arity: -1, Flags: always | command.Subscribed | command.Immediate, Class: command.SessionState, Run: engine.Handle(quit),
			Summary: "Closes the connection."},
		&command.Row{Name: "reset", Arity: 1, Flags: always | command.Subscribed | command.Immediate, Class: command.SessionState, Run: engine.Handle(reset),
			Summary: "Puts the connection back as it was when it was opened."},
	)
	tracking.Register(e, family)
}

func ping(c *engine.Call) error {
	if len(c.Args) > 2 {
		return command.ArityError(c.Command)
	}
	var message []byte
	if len(c.Args) == 2 {
		message = c.Args[1]
	}
	switch {
	case c.Session().Subscriptions > 0 && !c.Session().RESP3():
		return c.Reply.Command([]byte("pong"), message)
	case len(c.Args) == 2:
		return c.Reply.Bulk(message)
	}
	return c.Reply.Status("PONG")
}

func echo(c *command.Call) error { return c.Reply.Bulk(c.Args[1]) }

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

func isAuthSecret(*command.Call, int) bool { return true }

// isHelloSecret covers the user and the password that follow AUTH.
func isHelloSecret(c *command.Call, i int) bool {
	return i > 1 && c.Is(i-1, "auth") || i > 2 && c.Is(i-2, "auth")
}
