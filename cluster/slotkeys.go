package cluster

import (
	"math"

	"github.com/darterdb/darter/cluster/census"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

func (n *Node) countKeysInSlot(c *engine.Exclusive) error {
	if _, err := c.Int(2); err != nil {
		return err
	}
	of, err := c.IntIn(2, 0, slot.Count-1, resp.Error("ERR Invalid slot"))
	if err != nil {
		return err
	}
	return n.census.Count(c, false, func(out *resp.Writer, tally *census.Tally) { out.Int(tally.Keys[of]) })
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
	return n.census.List(c, slot.Slot(of), wanted)
}
