// Package hyperloglog has the commands that estimate the number of distinct
// elements. A sketch is an ordinary string; package hll has its format.
package hyperloglog

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
)

var family = engine.Family{Name: "hyperloglog", ACL: engine.CatHyperLogLog}

type commands struct {
	sparseMaxBytes *config.Int
}

// Register adds the commands and their setting.
func Register(e *engine.Engine) {
	h := &commands{sparseMaxBytes: e.Config.Bytes(config.Spec{Name: "hll-sparse-max-bytes", Default: "3000",
		Help: "The size past which a HyperLogLog takes its dense form of 12 KB."}, 0, math.MaxInt64)}
	const write = engine.Write | engine.Grows
	e.Register(family,
		&engine.Command{Name: "pfadd", Arity: -2, Flags: write | engine.Fast, Event: "pfadd", Run: h.pfadd,
			Keys:   engine.FirstKey.With(engine.KeyRW | engine.KeyInsert),
			Syntax: "key [element ...]", Summary: "Counts elements in a HyperLogLog."},
		&engine.Command{Name: "pfcount", Arity: -2, Flags: engine.ReadOnly | engine.MayReplicate, Run: pfcount,
			Keys:   engine.AllKeys.With(engine.KeyRW | engine.KeyAccess),
			Syntax: "key [key ...]", Summary: "Estimates the number of distinct elements in one or more HyperLogLogs."},
		&engine.Command{Name: "pfmerge", Arity: -2, Flags: write, Event: "pfadd", Run: h.pfmerge,
			Keys:   engine.AllKeys.With(engine.KeyRW|engine.KeyAccess|engine.KeyInsert, engine.KeyRO|engine.KeyAccess),
			Syntax: "destination [source ...]", Summary: "Adds the elements of some HyperLogLogs to another."},
	)
}
