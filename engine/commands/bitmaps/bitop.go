package bitmaps

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/bitmap"
)

func bitop(c *command.Call) error {
	var combine func(dst, src []byte) // nil for NOT
	switch {
	case c.Is(1, "and"):
		combine = bitmap.And
	case c.Is(1, "or"):
		combine = bitmap.Or
	case c.Is(1, "xor"):
		combine = bitmap.Xor
	case !c.Is(1, "not"):
		return command.ErrSyntax
	case len(c.Args) != 4:
		return resp.Error("ERR BITOP NOT must be called with a single source key.")
	}

	sources, length := make([][]byte, 0, 8), 0
	for _, key := range c.Args[3:] {
		cell, err := c.Read(key, shard.String)
		if err != nil {
			return err
		}
		sources = append(sources, cell.Bytes())
		length = max(length, len(cell.Bytes()))
	}
	// The result is built apart, since the destination may be a source.
	result := make([]byte, length)
	copy(result, sources[0])
	if combine == nil {
		bitmap.Not(result)
	}
	for _, source := range sources[1:] {
		combine(result, source)
	}

	if destination := c.EditAny(c.Args[2]); length == 0 {
		destination.Delete()
	} else {
		destination.SetString(result, 0)
	}
	return c.Reply.Count(length)
}
