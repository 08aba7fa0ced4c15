package strs

import (
	"math"
	"math/big"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

func incr(c *command.Call) error { return add(c, 1) }
func decr(c *command.Call) error { return add(c, -1) }

func incrby(c *command.Call) error {
	delta, err := c.Int(2)
	if err != nil {
		return err
	}
	return add(c, delta)
}

func decrby(c *command.Call) error {
	delta, err := c.Int(2)
	if err != nil {
		return err
	}
	if delta == math.MinInt64 {
		return resp.Error("ERR decrement would overflow")
	}
	return add(c, -delta)
}

func add(c *command.Call, delta int64) error {
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	value, ok := resp.ParseInt(cell.Bytes())
	if cell.Exists() && !ok {
		return command.ErrNotInteger
	}
	sum := value + delta
	if (sum < value) != (delta < 0) {
		return command.ErrOverflow
	}
	var space [20]byte
	cell.SetBytes(strconv.AppendInt(space[:0], sum, 10))
	return c.Reply.Int(sum)
}

func incrbyfloat(c *command.Call) error {
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	value, valueOK := new(big.Float), true
	if cell.Exists() {
		value, valueOK = resp.ParseLongDouble(cell.Bytes())
	}
	delta, deltaOK := resp.ParseLongDouble(c.Args[2])
	if !valueOK || !deltaOK {
		return command.ErrNotFloat
	}
	sum, finite := resp.AddLongDoubles(value, delta)
	if !finite {
		return command.ErrNotFinite
	}
	cell.SetBytes(sum)
	c.Log([]byte("SET"), cell.Key(), sum, []byte("KEEPTTL"))
	return c.Reply.Bulk(sum)
}
