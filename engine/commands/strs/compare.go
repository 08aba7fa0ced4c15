package strs

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const digestLength = 16

// digestOf returns the 64-bit XXH3 of a value, in hexadecimal.
func digestOf(value []byte) (text [digestLength]byte) {
	var sum [digestLength / 2]byte
	binary.BigEndian.PutUint64(sum[:], xxh3.Hash(value))
	hex.Encode(text[:], sum[:])
	return text
}

// compare reports whether a key passes one of the comparisons. A missing key equals nothing.
func compare(cell *shard.Cell, comparison option, operand []byte) (bool, error) {
	wantsEqual := comparison&(ifEqual|ifDigestEqual) != 0
	switch {
	case !cell.Exists():
		return !wantsEqual, nil
	case cell.Kind() != shard.String:
		return false, command.ErrWrongType
	case comparison&(ifEqual|ifNotEqual) != 0:
		return bytes.Equal(cell.Bytes(), operand) == wantsEqual, nil
	case len(operand) != digestLength:
		return false, resp.Errorf("ERR must be exactly %d hexadecimal characters", digestLength)
	}
	text := digestOf(cell.Bytes())
	return command.Is(operand, string(text[:])) == wantsEqual, nil
}

func digest(c *command.Call) error {
	cell, err := c.Read(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	if !cell.Exists() {
		return c.Reply.Null()
	}
	text := digestOf(cell.Bytes())
	return c.Reply.Bulk(text[:])
}

func delifeq(c *command.Call) error { return removeIf(c, c.EditAny(c.Args[1]), ifEqual, c.Args[2]) }

func delex(c *command.Call) error {
	if len(c.Args) != 2 && len(c.Args) != 4 {
		return command.ArityError(c.Command)
	}
	cell := c.EditAny(c.Args[1])
	if len(c.Args) == 2 || !cell.Exists() {
		return c.Reply.Count(remove(c, cell))
	}
	if cell.Kind() != shard.String {
		return resp.Error("ERR Key should be of string type if conditions are specified")
	}
	comparison := optionAt(c, 2) & comparisons
	if comparison == 0 {
		return resp.Error("ERR Invalid condition. Use IFEQ, IFNE, IFDEQ, or IFDNE")
	}
	return removeIf(c, cell, comparison, c.Args[3])
}

func removeIf(c *command.Call, cell *shard.Cell, comparison option, operand []byte) error {
	passes, err := compare(cell, comparison, operand)
	if err != nil {
		return err
	}
	if !passes {
		return c.Reply.Int(0)
	}
	return c.Reply.Count(remove(c, cell))
}
