package cluster

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// census is the number of keys in each slot. No index is kept, since every write would
// pay for it. Tools ask for every slot in turn, so one scan's counts are kept for the next calls.
type census struct {
	counts []int64
	bytes  []int64 // the memory that the keys take, or nil if nobody asked
	// These stay the same while no key changes.
	changes int64
	keys    int
}

func (s *census) count(c *engine.Exclusive, of slot.Slot) int64 {
	s.update(c, false)
	return s.counts[of]
}

// update reads every key, unless it has what is asked for and none has changed.
func (s *census) update(c *engine.Exclusive, withBytes bool) {
	changes, keys := c.Changes(), 0
	for _, part := range c.Shards() {
		n, _ := part.Len(0)
		keys += n
	}
	if s.counts != nil && changes == s.changes && keys == s.keys && (s.bytes != nil || !withBytes) {
		return
	}
	*s = census{counts: make([]int64, slot.Count), changes: changes, keys: keys}
	if withBytes {
		s.bytes = make([]int64, slot.Count)
	}
	var cell shard.Cell
	for _, part := range c.Shards() {
		part.Each(0, func(key []byte, _ shard.Kind) {
			of := slot.Of(key)
			s.counts[of]++
			if withBytes {
				hash, _ := c.Engine.Keyspace.Locate(key)
				part.Open(&cell, 0, key, hash, shard.Quiet)
				s.bytes[of] += int64(cell.Size())
			}
		})
	}
}

func (n *Node) countKeysInSlot(c *engine.Exclusive) error {
	if _, err := c.Int(2); err != nil {
		return err
	}
	of, err := c.IntIn(2, 0, slot.Count-1, resp.Error("ERR Invalid slot"))
	if err != nil {
		return err
	}
	return c.Reply.Int(n.census.count(c, slot.Slot(of)))
}

func (n *Node) getKeysInSlot(c *engine.Exclusive) error {
	const errInvalid = resp.Error("ERR Invalid slot or number of keys")
	of, err := c.IntIn(2, 0, slot.Count-1, errInvalid)
	if err != nil {
		return err
	}
	wanted, err := c.IntIn(3, 0, math.MaxInt64, errInvalid)
	if err != nil {
		return err
	}
	mark, found := c.Reply.Mark(), int64(0)
	wanted = min(wanted, n.census.count(c, slot.Slot(of)))
	for _, part := range c.Shards() {
		if found == wanted {
			break
		}
		part.Each(0, func(key []byte, _ shard.Kind) {
			if found < wanted && slot.Of(key) == slot.Slot(of) && c.Session().MayRead(key) {
				c.Reply.Bulk(key)
				found++
			}
		})
	}
	return c.Reply.ArrayAt(mark, int(found))
}
