package bitmaps

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/bitmap"
	"github.com/darterdb/darter/shard/str"
)

const (
	errOffset = resp.Error("ERR bit offset is not an integer or out of range")
	errBit    = resp.Error("ERR bit is not an integer or out of range")

	// maxOffset leaves room to add a field's width, whatever proto-max-bulk-len allows.
	maxOffset = math.MaxInt64 / 2
)

// parseOffset reads a number of units of so many bits, as an offset in bits.
func parseOffset(c *command.Call, text []byte, unit int64) (int64, error) {
	n, ok := resp.ParseInt(text)
	if !ok || n < 0 || n > maxOffset/unit || n*unit/8 >= c.MaxBulkBytes() {
		return 0, errOffset
	}
	return n * unit, nil
}

// editPadded opens the command's string, and pads it with zeros to at least a length.
func editPadded(c *command.Call, length int) (*shard.Cell, error) {
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return nil, err
	}
	if len(cell.Bytes()) < length {
		str.Edit(cell, length, 0)
	}
	return cell, nil
}

// store sets a field, unless it has the value already and there is no change to report.
func store(cell *shard.Cell, field bitmap.Field, old, value int64) {
	if value == old {
		return
	}
	first := int(field.Offset / 8)
	field.Offset %= 8
	field.Set(str.Edit(cell, first, field.End()), value)
}

func getbit(c *command.Call) error {
	offset, err := parseOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	return c.Reply.Int(bitmap.Field{Offset: offset, Width: 1}.Get(cell.Bytes()))
}

func setbit(c *command.Call) error {
	offset, err := parseOffset(c, c.Args[2], 1)
	if err != nil {
		return err
	}
	bit, err := c.IntIn(3, 0, 1, errBit)
	if err != nil {
		return err
	}
	field := bitmap.Field{Offset: offset, Width: 1}
	cell, err := editPadded(c, field.End())
	if err != nil {
		return err
	}
	old := field.Get(cell.Bytes())
	store(cell, field, old, bit)
	return c.Reply.Int(old)
}
