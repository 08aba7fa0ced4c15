package hyperloglog

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hll"
)

// pfdebug exists because two of its forms change a sketch, and so are in the AOFs and streams of Redis and Valkey.
func pfdebug(c *command.Call) error {
	cell := c.EditAny(c.Args[2])
	sketch, err := sketchOf(cell)
	switch {
	case err != nil:
		return err
	case sketch == nil:
		return resp.Error("ERR The specified key does not exist")
	case c.Is(1, "encoding") && sketch.Dense():
		return c.Reply.Status("dense")
	case c.Is(1, "encoding"):
		return c.Reply.Status("sparse")
	case c.Is(1, "decode"):
		return writeRuns(c, sketch)
	case c.Is(1, "getreg"):
		return writeRegisters(c, cell, sketch)
	case c.Is(1, "todense"):
		wasSparse := !sketch.Dense()
		if _, err := makeDense(c, cell, sketch); err != nil {
			return err
		}
		return c.Reply.Bit(wasSparse)
	}
	return resp.Errorf("ERR Unknown PFDEBUG subcommand '%.128s'", c.Args[1])
}

// makeDense logs the new string, since darter 0.1.0 lacks the command.
func makeDense(c *command.Call, cell *shard.Cell, sketch hll.Sketch) (hll.Sketch, error) {
	if sketch.Dense() {
		return sketch, nil
	}
	dense, err := sketch.ToDense()
	if err != nil {
		return nil, errCorrupt
	}
	cell.SetBytes(dense)
	c.LogCommand("SET", cell.Key(), []byte(dense), "KEEPTTL")
	return dense, nil
}

func writeRuns(c *command.Call, sketch hll.Sketch) error {
	if sketch.Dense() {
		return resp.Error("ERR HLL encoding is not sparse")
	}
	return c.Reply.Bulk(sketch.DescribeRuns())
}

func writeRegisters(c *command.Call, cell *shard.Cell, sketch hll.Sketch) error {
	dense, err := makeDense(c, cell, sketch)
	if err != nil {
		return err
	}
	var union hll.Union
	if union.Include(dense) != nil {
		return errCorrupt
	}
	c.Reply.Array(len(union.Registers()))
	for _, rank := range union.Registers() {
		c.Reply.Int(int64(rank))
	}
	return nil
}
