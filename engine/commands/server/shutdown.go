package server

import (
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

const (
	shutdownFlags = admin | engine.NoMulti
	errShutdown   = resp.Error("ERR Errors trying to SHUTDOWN. Check logs.")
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
	abort := false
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
			abort = true
		default:
			return engine.ErrSyntax
		}
	}
	switch {
	case request.Save && request.NoSave, abort && (request.Save || request.NoSave || request.Now || request.Force):
		return engine.ErrSyntax
	case abort:
		return resp.Error("ERR No shutdown in progress.")
	}
	waiter := c.Suspend(0, nil)
	request.Failed = func(error) { waiter.Finish(func(reply *resp.Writer) { reply.Error(errShutdown) }) }
	if !c.Engine.RequestShutdown(request) {
		request.Failed(errShutdown)
	}
	return nil
}
