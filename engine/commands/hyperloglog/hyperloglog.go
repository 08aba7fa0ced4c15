// Package hyperloglog has the commands that estimate the number of distinct
// elements. A sketch is an ordinary string; package hll has its format.
package hyperloglog

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
)

var family = command.Family{Name: "hyperloglog", ACL: command.CatHyperLogLog}

type commands struct {
	sparseMaxBytes *config.Int
}

// Register adds the commands and their setting.
func Register(table *command.Table) {
	h := &commands{sparseMaxBytes: table.Config.Bytes(config.Spec{Name: "hll-sparse-max-bytes", Default: "3000",
		Help: "The size past which a HyperLogLog takes its dense form of 12 KB."}, 0, math.MaxInt64)}
	const write = command.Write | command.Grows
	table.Register(family,
		&command.Row{Name: "pfadd", Arity: -2, Flags: write | command.Fast, Event: "pfadd", Run: h.pfadd,
			Keys:   command.FirstKey.With(command.KeyRW | command.KeyInsert),
			Syntax: "key [element ...]", Summary: "Counts elements in a HyperLogLog."},
		&command.Row{Name: "pfcount", Arity: -2, Flags: command.ReadOnly | command.MayReplicate, Run: pfcount,
			Keys:   command.AllKeys.With(command.KeyRW | command.KeyAccess),
			Syntax: "key [key ...]", Summary: "Estimates the number of distinct elements in one or more HyperLogLogs."},
		&command.Row{Name: "pfmerge", Arity: -2, Flags: write, Event: "pfadd", Run: h.pfmerge,
			Keys:   command.AllKeys.With(command.KeyRW|command.KeyAccess|command.KeyInsert, command.KeyRO|command.KeyAccess),
			Syntax: "destination [source ...]", Summary: "Adds the elements of some HyperLogLogs to another."},
		&command.Row{Name: "pfdebug", Arity: 3, Flags: write | command.Admin, Run: pfdebug,
			Keys:   command.Keys{First: 2, Last: 2, Step: 1}.With(command.KeyRW | command.KeyAccess),
			Syntax: "<ENCODING | DECODE | GETREG | TODENSE> key", Summary: "Shows how a HyperLogLog is stored, or makes it dense."},
	)
}
