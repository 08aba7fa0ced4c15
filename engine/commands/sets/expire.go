package sets

import (
	"github.com/darterdb/darter/engine/commands/deadlines"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/set"
)

var memberDeadlines = deadlines.For(deadlines.Type{
	Kind: shard.Set, Prefix: "s", Noun: "member",
	Has:    func(cell *shard.Cell, member []byte) bool { return set.Of(cell, set.Limits{}).Has(member) },
	Remove: func(cell *shard.Cell, member []byte) bool { return set.Of(cell, set.Limits{}).Remove(member) },
})
