package zsets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/zset"
)

// Store replaces a key with a result. An empty result deletes it.
func Store(c *command.Call, key []byte, result *zset.Builder, limits zset.Limits) {
	cell := c.EditAny(key)
	old := command.KindOf(cell)
	result.Store(cell, limits)
	c.NotifyOverwrite(cell, old)
}

// LogStored logs what Store has left in a key as DEL and ZADD, for a command
// with an option that some replicas lack.
func LogStored(c *command.Call, key []byte) {
	const membersPerEffect = 128
	cell := c.EditAny(key)
	if !c.Logging() || !cell.Changed() {
		return
	}
	c.Log([]byte("DEL"), key)
	if !cell.Exists() {
		return
	}
	stored := zset.Of(cell, zset.Limits{})
	effect := [][]byte{[]byte("ZADD"), key}
	left := stored.Len()
	for member, score := range stored.All() {
		effect = append(effect, resp.AppendFloat(nil, score), member)
		left--
		if left%membersPerEffect == 0 {
			c.Log(effect...)
			effect = effect[:2]
		}
	}
}
