package keys

import (
	"bytes"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// trimSlots is how a node of a Redis cluster logs that slots have left it. A darter
// node logs the deletions themselves, so only a replay has a use for it.
func trimSlots(c *engine.Call) error {
	switch {
	case c.Replaying():
	case c.InCluster():
		return resp.Error("ERR darter deletes the keys of slots that have moved by itself")
	default:
		return resp.Error("ERR This instance has cluster support disabled")
	}
	doomed, err := readSlotRanges(c)
	if err != nil {
		return err
	}
	selected := c.DB
	defer func() { c.DB = selected }()
	c.Log()
	for _, db := range shard.DatabasesWithKeys(c.Shards()) {
		for _, s := range c.Shards() {
			var keys [][]byte
			s.Each(db, func(key []byte, _ shard.Kind) {
				if doomed.Has(slot.Of(key)) {
					keys = append(keys, bytes.Clone(key))
				}
			})
			c.DB = db
			for _, key := range keys {
				c.EditAny(key).Delete()
				c.LogCommand("DEL", key)
			}
		}
	}
	return c.Reply.OK()
}

func readSlotRanges(c *engine.Call) (slots slot.Set, err error) {
	count, err := c.Int(2)
	if err != nil || !c.Is(1, "ranges") || len(c.Args)%2 == 0 || count != int64(len(c.Args)-3)/2 {
		return slots, command.ErrSyntax
	}
	for i := 3; i < len(c.Args); i += 2 {
		first, err := c.IntIn(i, 0, slot.Count-1, nil)
		if err != nil {
			return slots, err
		}
		last, err := c.IntIn(i+1, first, slot.Count-1, nil)
		if err != nil {
			return slots, err
		}
		for s := first; s <= last; s++ {
			slots.Add(slot.Slot(s))
		}
	}
	return slots, nil
}
