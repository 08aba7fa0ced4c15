// Package commands gathers the families of commands. Each is a package below it.
// Importing it also registers the value types, each in its family's type.go.
package commands

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands/acl"
	"github.com/darterdb/darter/engine/commands/arrays"
	"github.com/darterdb/darter/engine/commands/bitmaps"
	"github.com/darterdb/darter/engine/commands/caching"
	"github.com/darterdb/darter/engine/commands/connection"
	"github.com/darterdb/darter/engine/commands/dump"
	"github.com/darterdb/darter/engine/commands/geo"
	"github.com/darterdb/darter/engine/commands/hashes"
	"github.com/darterdb/darter/engine/commands/hyperloglog"
	"github.com/darterdb/darter/engine/commands/keys"
	"github.com/darterdb/darter/engine/commands/latency"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/commands/migrate"
	"github.com/darterdb/darter/engine/commands/pubsub"
	"github.com/darterdb/darter/engine/commands/scripting"
	"github.com/darterdb/darter/engine/commands/server"
	"github.com/darterdb/darter/engine/commands/sets"
	"github.com/darterdb/darter/engine/commands/sorting"
	"github.com/darterdb/darter/engine/commands/streams"
	"github.com/darterdb/darter/engine/commands/strs"
	"github.com/darterdb/darter/engine/commands/zsets"
	"github.com/darterdb/darter/engine/memory"
)

// Register adds every family to an engine, with its settings.
func Register(e *engine.Engine) {
	acl.Register(e)
	arrays.Register(e.Commands)
	bitmaps.Register(e.Commands)
	caching.Register(e)
	connection.Register(e)
	geo.Register(e.Commands)
	hashes.Register(e.Commands)
	hyperloglog.Register(e.Commands)
	keys.Register(e)
	latency.Register(e)
	lists.Register(e.Commands)
	migrate.Register(e)
	memory.Register(e)
	pubsub.Register(e)
	scripting.Register(e)
	server.Register(e)
	sets.Register(e.Commands)
	sorting.Register(e)
	streams.Register(e.Commands)
	strs.Register(e.Commands)
	zsets.Register(e.Commands)
	dump.Register(e.Commands)
}
