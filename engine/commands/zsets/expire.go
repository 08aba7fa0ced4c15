package zsets

import (
	"github.com/darterdb/darter/engine/commands/deadlines"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

var memberDeadlines = deadlines.For(deadlines.Type{
	Kind: shard.ZSet, Prefix: "z", Noun: "member",
	Has: func(cell *shard.Cell, member []byte) bool {
		_, found := zset.Of(cell, zset.Limits{}).Score(member)
		return found
	},
	Remove: func(cell *shard.Cell, member []byte) bool { return zset.Of(cell, zset.Limits{}).Remove(member) },
})
