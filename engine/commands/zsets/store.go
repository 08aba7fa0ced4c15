package zsets

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/zset"
)

const (
	// entryBytes is about what a result takes for each member, beside its name.
	entryBytes = 48
	// orderBytes is about what it then takes to put a member in order.
	orderBytes = 32
	// scoreBytes is the most that a score takes in an effect.
	scoreBytes = 32
)

// Result is a sorted set that a command is building, within the memory that is left.
type Result struct {
	zset.Builder
	meter *headroom.Meter
	names int // the bytes of all members
}

// NewResult returns an empty result.
func NewResult(c *command.Call) Result { return Result{meter: c.Meter()} }

// Add is the Builder's.
func (r *Result) Add(member []byte, score float64) {
	r.Merge(member, score, func(old, _ float64) float64 { return old })
}

// Merge is the Builder's.
func (r *Result) Merge(member []byte, score float64, combine func(old, score float64) float64) {
	const membersPerLook = 1 << 15
	r.meter.Add(len(member) + entryBytes)
	before := r.Len()
	r.Builder.Merge(member, score, combine)
	if r.Len() == before {
		return
	}
	r.names += len(member)
	if r.Len()%membersPerLook == 0 {
		// There must stay room to put the members in order, which cannot stop halfway.
		r.meter.ClaimBlock(r.Len() * orderBytes).Release()
	}
}

// ExpectLog finds the memory for LogStored, which comes too late to fail.
func (r *Result) ExpectLog(c *command.Call) {
	r.meter.Add(r.Len()*orderBytes + c.EffectMemory(r.names+r.Len()*(resp.BulkOverhead+scoreBytes)))
}

// Store replaces a key with a result. An empty result deletes it.
func Store(c *command.Call, key []byte, result *Result, limits zset.Limits) {
	defer result.meter.Claim(result.Len() * orderBytes).Release()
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
