package server

import (
	"errors"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const (
	shutdownFlags = admin | command.NoMulti
	errShutdown   = resp.Error("ERR Errors trying to SHUTDOWN. Check logs.")
	errNoShutdown = resp.Error("ERR No shutdown in progress.")
)

func registerShutdown(e *engine.Engine) {
	e.Commands.Register(family, &command.Row{
		Name: "shutdown", Arity: -1, Flags: shutdownFlags | command.AllowBusy, Class: command.SessionState,
		Refine: refineShutdown, Run: engine.Handle(shutdown),
		Syntax: "[NOSAVE | SAVE] [NOW] [FORCE] [FAILOVER] [ABORT]", Summary: "Stops the server, once clients have their replies.",
	})
}

// refineShutdown lets only NOSAVE past a busy script, whose writes are half done.
func refineShutdown(args [][]byte) command.Traits {
	traits := command.Traits{Class: command.SessionState, Flags: shutdownFlags}
	if slices.ContainsFunc(args, func(arg []byte) bool { return command.Is(arg, "nosave") }) {
		traits.Flags |= command.AllowBusy
	}
	return traits
}

// shutdown has no reply unless it fails: the connection just closes.
func shutdown(c *engine.Call) error {
	var request engine.ShutdownRequest
	for i := 1; i < len(c.Args); i++ {
		switch {
		case c.Is(i, "save"):
			request.Save = true
		case c.Is(i, "nosave"):
			request.NoSave = true
		case c.Is(i, "now"):
			request.Now = true
		case c.Is(i, "force"):
			request.Force = true
		case c.Is(i, "failover"):
			// A primary of a cluster hands its role over whether it is asked to or not.
		case c.Is(i, "abort"):
			request.Abort = true
		default:
			return command.ErrSyntax
		}
	}
	if request.Save && request.NoSave || request.Abort && (request.Save || request.NoSave || request.Now || request.Force) {
		return command.ErrSyntax
	}
	waiter := c.Suspend(0, nil)
	request.Failed = func(cause error) {
		waiter.Finish(func(reply *resp.Writer) {
			switch {
			case !request.Abort:
				reply.Error(errShutdown)
			case errors.Is(cause, engine.ErrShutdownAborted):
				_ = reply.OK() // it returns nil, for handlers
			default:
				reply.Error(errNoShutdown)
			}
		})
	}
	if !c.Engine.RequestShutdown(request) {
		request.Failed(errShutdown)
	}
	return nil
}
