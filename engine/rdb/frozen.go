package rdb

import (
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
)

// drainBytes is how much an encoder with a sink gathers. A longer string goes to the sink as it is.
const drainBytes = 128 << 10

// Frozen is a key whose value is written apart from its shard, by any one goroutine.
type Frozen struct {
	Value *frozen.Value
	// head is the bytes that come before the value.
	head  []byte
	write func(e *Encoder)
}

// Freeze is Key for a large value: it appends nothing, and takes a time that follows the value's pages.
// It returns nil if the value has to be appended by Key.
func (e *Encoder) Freeze(db int, cell *shard.Cell, keeper frozen.Keeper) *Frozen {
	codec := codecOf(cell.Kind())
	if cell.Object() == nil {
		return nil
	}
	head := Encoder{Format: e.Format, Usage: e.Usage}
	head.Select(db)
	head.keyHead(codec, cell)
	value := frozen.New(keeper)
	cell.NoteFrozen(value)
	return &Frozen{Value: value, head: head.Buf, write: codec.Freeze(cell, value, e.Format)}
}

// WriteFrozen gives a sink the bytes of a key, which selects its own database. If the
// value is closed meanwhile the bytes are cut short, and it is for the caller to know that.
func (e *Encoder) WriteFrozen(key *Frozen, sink func(data []byte) error) (err error) {
	defer catch(&err)
	defer func() { e.sink = nil }()
	e.sink = sink
	e.Buf = append(e.Buf[:0], key.head...)
	key.write(e)
	e.drain()
	return key.Value.Err()
}

// Raw appends bytes as they are.
func (e *Encoder) Raw(data []byte) {
	if e.sink == nil || len(e.Buf)+len(data) < drainBytes {
		e.Buf = append(e.Buf, data...)
		return
	}
	e.drain()
	for len(data) >= drainBytes {
		e.pour(data[:drainBytes])
		data = data[drainBytes:]
	}
	e.Buf = append(e.Buf, data...)
}

func (e *Encoder) drain() {
	if len(e.Buf) > 0 {
		e.pour(e.Buf)
		e.Buf = e.Buf[:0]
	}
}

func (e *Encoder) pour(data []byte) {
	if err := e.sink(data); err != nil {
		fail(err)
	}
}

// makeRoom comes before each string. It reports whether that is too long to be compressed in memory.
func (e *Encoder) makeRoom(size int) (isHuge bool) {
	const hugeBytes = 4 << 20
	if len(e.Buf) >= drainBytes {
		e.drain()
	}
	return size > hugeBytes
}
