package migration

import (
	"bytes"
	"context"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/table"
)

// purgeRecords is how many one slice of a purge reads.
const purgeRecords = 256

// Purge deletes the keys of the slots that pass a test, in slices, as a primary's own
// writes. The test is made at each deletion, so its answers may change meanwhile.
func Purge(ctx context.Context, e *engine.Engine, doomed func(slot.Slot) bool) error {
	done := make(chan struct{}, 1)
	for index := range e.Shards() {
		for at := table.Position(0); at < table.End; {
			before := at
			e.OnShard(index, func(c *engine.Call) { at = purgeSlice(c, at, doomed) }, func() { done <- struct{}{} })
			<-done
			if ctx.Err() != nil {
				return context.Cause(ctx)
			} else if at == before {
				time.Sleep(10 * time.Millisecond) // writes are paused
			}
		}
	}
	return nil
}

func purgeSlice(c *engine.Call, at table.Position, doomed func(slot.Slot) bool) table.Position {
	if !c.MayEvict() {
		return at
	}
	command := [][]byte{[]byte("DEL")}
	for _, s := range c.Shards() {
		s.Expiry = shard.Keep // for this visit, so that overdue keys go too
		at, _ = s.Scan(0, at, purgeRecords, func(key []byte, _ shard.Kind) {
			if doomed(slot.Of(key)) {
				command = append(command, bytes.Clone(key))
			}
		})
	}
	for _, key := range command[1:] {
		c.EditAny(key).Delete()
	}
	if len(command) > 1 {
		c.Log(command...)
	}
	return at
}
