package bitmaps

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/bitmap"
	"github.com/darterdb/darter/shard/str"
)

// bitOperator is one of the operators of BITOP.
type bitOperator struct {
	name string
	// combine fills a result of zeros, which is as long as the longest source.
	combine func(result []byte, sources [][]byte)
	// contrasts says that it sets the first source against the others, and so needs two.
	contrasts bool
	// recent says that Valkey, and Redis before 8.2, lack it.
	recent bool
}

var bitOperators = []bitOperator{
	{name: "and", combine: folding(bitmap.And)},
	{name: "or", combine: folding(bitmap.Or)},
	{name: "xor", combine: folding(bitmap.Xor)},
	{name: "not", combine: func(result []byte, sources [][]byte) {
		copy(result, sources[0])
		bitmap.Not(result)
	}},
	{name: "diff", contrasts: true, recent: true, combine: folding(bitmap.AndNot)},
	{name: "diff1", contrasts: true, recent: true, combine: func(result []byte, sources [][]byte) {
		folding(bitmap.Or)(result, sources[1:])
		bitmap.AndNot(result, sources[0])
	}},
	{name: "andor", contrasts: true, recent: true, combine: func(result []byte, sources [][]byte) {
		folding(bitmap.Or)(result, sources[1:])
		bitmap.And(result, sources[0])
	}},
	{name: "one", recent: true, combine: bitmap.ExactlyOne},
}

func folding(step func(dst, src []byte)) func([]byte, [][]byte) {
	return func(result []byte, sources [][]byte) {
		copy(result, sources[0])
		for _, source := range sources[1:] {
			step(result, source)
		}
	}
}

func parseBitOperator(c *command.Call) (bitOperator, error) {
	i := slices.IndexFunc(bitOperators, func(op bitOperator) bool { return c.Is(1, op.name) })
	if i < 0 {
		return bitOperator{}, command.ErrSyntax
	}
	op, sources := bitOperators[i], len(c.Args)-3
	switch {
	case c.Is(1, "not") && sources != 1:
		return op, resp.Error("ERR BITOP NOT must be called with a single source key.")
	case op.contrasts && sources < 2:
		return op, resp.Errorf("ERR BITOP %s must be called with at least two source keys.", strings.ToUpper(op.name))
	}
	return op, nil
}

func bitop(c *command.Call) error {
	op, err := parseBitOperator(c)
	if err != nil {
		return err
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
	needed := length
	if op.recent {
		needed += c.EffectMemory(length)
	}
	defer c.Meter().Claim(needed).Release()
	// The result is built apart, since the destination may be a source.
	var result []byte
	var large *str.Large
	if length > str.MaxInRecord {
		large = str.Zeros(length)
		result = large.Contents()
	} else {
		result = make([]byte, length)
	}
	op.combine(result, sources)

	destination := c.EditAny(c.Args[2])
	if length == 0 {
		if destination.Delete() && op.recent {
			c.Log([]byte("DEL"), destination.Key())
		}
		return c.Reply.Int(0)
	}
	old := command.KindOf(destination)
	if large != nil {
		large.Store(destination, 0)
	} else {
		destination.SetString(result, 0)
	}
	c.NotifyOverwrite(destination, old)
	if op.recent {
		c.Log([]byte("SET"), destination.Key(), result)
	}
	return c.Reply.Count(length)
}
