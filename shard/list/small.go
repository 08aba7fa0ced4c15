package list

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard"
)

const (
	// headerBytes precede the buffer of a small list: head:4 tail:4 count:2.
	headerBytes = 10
	// tightBytes is the size up to which moving a whole run is as cheap as a push.
	tightBytes = 128
)

// slack returns the free space that a small list of a size is given.
func slack(used int) int {
	if used <= tightBytes {
		return 0
	}
	return used / 8
}

// loadSmall returns the run in a cell, in place.
func loadSmall(cell *shard.Cell) run {
	value := cell.Bytes()
	if len(value) == 0 {
		return run{}
	}
	return run{
		buf:   value[headerBytes:],
		head:  int(binary.LittleEndian.Uint32(value)),
		tail:  int(binary.LittleEndian.Uint32(value[4:])),
		count: int(binary.LittleEndian.Uint16(value[8:])),
	}
}

func putHeader(value []byte, r *run) {
	binary.LittleEndian.PutUint32(value, uint32(r.head))
	binary.LittleEndian.PutUint32(value[4:], uint32(r.tail))
	binary.LittleEndian.PutUint16(value[8:], uint16(r.count))
}

// reserveSmall makes the cell's run large enough for used bytes of entries.
func reserveSmall(cell *shard.Cell, r *run, used int) {
	if len(r.buf) < used+slack(used)/2 {
		size := len(cell.Bytes())
		cell.Splice(size, 0, headerBytes+used+slack(used)-size)
		r.buf = cell.Bytes()[headerBytes:]
	}
}

// storeSmall records a change to the cell's run, and gives surplus space back.
func storeSmall(cell *shard.Cell, r *run) {
	cell.Touch()
	size, used := len(cell.Bytes()), r.used()
	switch {
	case r.count == 0:
		cell.Splice(0, size, 0)
	case r.free() > used+tightBytes:
		r.moveTo(r.buf, 0)
		putHeader(cell.Bytes(), r)
		keep := headerBytes + used + slack(used)
		cell.Splice(keep, size-keep, 0)
	default:
		putHeader(cell.Bytes(), r)
	}
}

// pack replaces a cell's chain with a small list of the same elements.
func pack(cell *shard.Cell, c *chain) {
	value := make([]byte, headerBytes, headerBytes+c.used)
	putHeader(value, &run{tail: c.used, count: c.count})
	for p := c.ends[Head]; p != nil; p = p.toward[Tail] {
		value = append(value, p.entries()...)
	}
	cell.SetBytes(value)
}

// unpack replaces a cell's run with a chain of the same elements.
func unpack(cell *shard.Cell, r run) *chain {
	c := new(chain)
	for r.count > 0 {
		c.push(Tail, r.take(Head))
	}
	cell.SetObject(c)
	return c
}
