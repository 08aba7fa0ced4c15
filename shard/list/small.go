package list

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard"
)

const (
	// smallBytes of entries are the most in a record. With their free space they need offsets of 16 bits.
	smallBytes = 60 << 10
	// packBytes is the size at which a chain goes back into its record.
	packBytes = 48 << 10

	// headerBytes precede the buffer of a small list: head:2 tail:2 count:2.
	headerBytes = 6
	// quicklistBit, in the count, says that the list has outgrown its Limits.
	quicklistBit = 1 << 15
	// tightBytes is the size up to which moving a whole run is as cheap as a push.
	tightBytes = 128
)

// small is a view of the list in a record.
type small struct {
	run
	header    []byte
	quicklist bool
}

// slack returns the free space that makes it worth moving a run within its buffer.
func slack(used int) int {
	if used <= tightBytes {
		return 0
	}
	return used / 32
}

// load points the view at the list in a cell.
func (s *small) load(cell *shard.Cell) {
	value := cell.Bytes()
	if len(value) < headerBytes {
		return
	}
	count := binary.LittleEndian.Uint16(value[4:])
	s.header = value[:headerBytes]
	s.buf = value[headerBytes:]
	s.head = int(binary.LittleEndian.Uint16(value))
	s.tail = int(binary.LittleEndian.Uint16(value[2:]))
	s.count = int(count &^ quicklistBit)
	s.quicklist = count&quicklistBit != 0
}

func (s *small) putHeader(value []byte) {
	count := uint16(s.count)
	if s.quicklist {
		count |= quicklistBit
	}
	binary.LittleEndian.PutUint16(value[4:], count)
	binary.LittleEndian.PutUint16(value[2:], uint16(s.tail))
	binary.LittleEndian.PutUint16(value, uint16(s.head))
}

// grow gives the run a buffer of at least size bytes, and with it the rest of the record's block.
func (s *small) grow(cell *shard.Cell, size int) {
	old := len(cell.Bytes())
	cell.Splice(old, 0, headerBytes+size-old)
	if size > tightBytes {
		// The bound matters under a very long key, whose block may have much room.
		cell.Splice(headerBytes+size, 0, min(cell.Room(), size/32))
	}
	value := cell.Bytes()
	s.header = value[:headerBytes]
	s.buf = value[headerBytes:]
}

// store records a change to the run, and gives surplus space back.
func (s *small) store(cell *shard.Cell) {
	cell.Touch()
	switch used := s.used(); {
	case s.count == 0:
		cell.Splice(0, headerBytes+len(s.buf), 0)
	case s.free() > used/4+tightBytes:
		s.shrink(cell, used+slack(used))
	default:
		s.putHeader(s.header)
	}
}

// shrink cuts the run's buffer down to a size. The view is then no longer valid.
func (s *small) shrink(cell *shard.Cell, size int) {
	s.moveTo(s.buf, 0)
	s.putHeader(s.header)
	cell.Splice(headerBytes+size, len(s.buf)-size, 0)
}

// pack replaces a cell's chain with a small list of the same elements.
func pack(cell *shard.Cell, c *chain) {
	value := make([]byte, headerBytes, headerBytes+c.used)
	s := small{run: run{tail: c.used, count: c.count}, quicklist: c.quicklist}
	s.putHeader(value)
	for p := c.ends[Head]; p != nil; p = p.toward[Tail] {
		value = append(value, p.entries()...)
	}
	cell.SetBytes(value)
}

// unpack replaces a cell's small list with a chain of the same elements.
func unpack(cell *shard.Cell, s *small) *chain {
	c := &chain{quicklist: s.quicklist}
	for s.count > 0 {
		c.push(Tail, s.take(Head))
	}
	cell.SetObject(c)
	return c
}
