package server

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/resp"
)

// registerStandalone adds the cluster commands as a standalone Redis has them.
// Clients that detect the kind of server match this error's text.
func registerStandalone(e *engine.Engine) {
	refuse := func(*engine.Call) error { return resp.Error("ERR This instance has cluster support disabled") }
	const summary = "Answers that this server is not part of a cluster."
	e.Register(engine.Family{Name: "cluster"}, &engine.Command{Name: "cluster", Arity: -2, Flags: engine.NoScript | anyTime,
		Class: engine.Pure, Run: refuse, Syntax: "subcommand [arg ...]", Summary: summary})
	for _, name := range []string{"asking", "readonly", "readwrite"} {
		e.Register(engine.Family{Name: "cluster", ACL: engine.CatConnection},
			&engine.Command{Name: name, Arity: 1, Flags: engine.Fast | anyTime, Class: engine.Pure, Run: refuse, Summary: summary})
	}
}
