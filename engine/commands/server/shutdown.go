package server

import (
	"errors"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

const (
	shutdownFlags = admin | engine.NoMulti
	errShutdown   = resp.Error("ERR Errors trying to SHUTDOWN. Check logs.")
	errNoShutdown = resp.Error("ERR No shutdown in progress.")
)

func registerShutdown(e *engine.Engine) {
	e.Register(family, &engine.Command{
		Name: "shutdown", Arity: -1, Flags: shutdownFlags | engine.AllowBusy, Class: engine.SessionState,
		Refine: refineShutdown, Run: shutdown,
		Syntax: "[NOSAVE | SAVE] [NOW] [FORCE] [ABORT]", Summary: "Stops the server, once clients have their replies.",
	})
}

// refineShutdown lets only NOSAVE past a busy script, whose writes are half done.
func refineShutdown(args [][]byte) engine.Traits {
	traits := engine.Traits{Class: engine.SessionState, Flags: shutdownFlags}
	if slices.ContainsFunc(args, func(arg []byte) bool { return engine.Is(arg, "nosave") }) {
		traits.Flags |= engine.AllowBusy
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
		case c.Is(i, "abort"):
			request.Abort = true
		default:
			return engine.ErrSyntax
		}
	}
	if request.Save && request.NoSave || request.Abort && (request.Save || request.NoSave || request.Now || request.Force) {
		return engine.ErrSyntax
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
