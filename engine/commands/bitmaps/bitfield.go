package bitmaps

import (
	"bytes"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/bitmap"
)

const errType = resp.Error("ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is.")

type verb uint8

const (
	get verb = iota
	set
	incrby
)

// operation is one GET, SET or INCRBY of a BITFIELD command.
type operation struct {
	verb     verb
	overflow bitmap.Overflow
	field    bitmap.Field
	operand  int64
}

func bitfield(c *command.Call) error {
	var space [8]operation
	operations, err := parseOperations(c, space[:0])
	if err != nil {
		return err
	}
	written := 0
	for _, op := range operations {
		if op.verb != get {
			written = max(written, op.field.End())
		}
	}
	var cell *shard.Cell
	switch {
	case written == 0:
		cell, err = c.Read(c.Args[1], shard.String)
	case c.Command.Flags&command.ReadOnly != 0:
		err = resp.Error("ERR BITFIELD_RO only supports the GET subcommand")
	default:
		cell, err = editPadded(c, written)
	}
	if err != nil {
		return err
	}
	c.Reply.Array(len(operations))
	stored := false
	for _, op := range operations {
		if result, ok := op.apply(cell); ok {
			stored = stored || op.verb != get
			c.Reply.Int(result)
		} else {
			c.Reply.Null()
		}
	}
	// If every write overflowed, the string was only padded, and that raises no keyspace event.
	if stored && cell.Changed() {
		c.Notify(cell, command.EventString, "setbit")
	}
	return nil
}

// apply returns the operation's reply, or false if it overflows under FAIL.
func (op operation) apply(cell *shard.Cell) (result int64, ok bool) {
	old := op.field.Get(cell.Bytes())
	var value int64
	switch op.verb {
	case get:
		return old, true
	case set:
		value, ok = op.field.Fit(op.operand, op.overflow)
		result = old
	case incrby:
		value, ok = op.field.Add(old, op.operand, op.overflow)
		result = value
	}
	if ok {
		store(cell, op.field, old, value)
	}
	return result, ok
}

func parseOperations(c *command.Call, operations []operation) (_ []operation, err error) {
	var op operation // its overflow carries over
	var words int
	for i := 2; i < len(c.Args); i += words {
		switch left := len(c.Args) - i; {
		case c.Is(i, "overflow") && left >= 2:
			op.overflow, err = parseOverflow(c.Args[i+1])
			if err != nil {
				return nil, err
			}
			words = 2
			continue
		case c.Is(i, "get") && left >= 3:
			op.verb, words = get, 3
		case c.Is(i, "set") && left >= 4:
			op.verb, words = set, 4
		case c.Is(i, "incrby") && left >= 4:
			op.verb, words = incrby, 4
		default:
			return nil, command.ErrSyntax
		}
		op.field, err = parseField(c, c.Args[i+1], c.Args[i+2])
		if err == nil && op.verb != get {
			op.operand, err = c.Int(i + 3)
		}
		if err != nil {
			return nil, err
		}
		operations = append(operations, op)
	}
	return operations, nil
}

func parseOverflow(word []byte) (bitmap.Overflow, error) {
	switch {
	case command.Is(word, "wrap"):
		return bitmap.Wrap, nil
	case command.Is(word, "sat"):
		return bitmap.Saturate, nil
	case command.Is(word, "fail"):
		return bitmap.Fail, nil
	}
	return 0, resp.Error("ERR Invalid OVERFLOW type specified")
}

// parseField reads a type such as i16 or u8, and an offset in bits or, after #, in fields.
func parseField(c *command.Call, kind, offset []byte) (field bitmap.Field, err error) {
	if len(kind) == 0 || kind[0] != 'i' && kind[0] != 'u' {
		return field, errType
	}
	field.Signed = kind[0] == 'i'
	width, ok := resp.ParseInt(kind[1:])
	if !ok || width < 1 || width > 64 || width == 64 && !field.Signed {
		return field, errType
	}
	field.Width = int(width)
	unit := int64(1)
	if index, inFields := bytes.CutPrefix(offset, []byte("#")); inFields {
		offset, unit = index, width
	}
	field.Offset, err = parseOffset(c, offset, unit)
	return field, err
}
