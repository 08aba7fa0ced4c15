package str

import (
	"github.com/darterdb/darter/shard"
)

// MaxInRecord is the length of the longest string that is kept in its record.
const MaxInRecord = 256 << 10

// Set makes the key a string with a deadline (0 for none), whatever it was. The value must not
// point into this key's own bytes. Like Edit, it changes nothing if it panics for lack of memory.
func Set(cell *shard.Cell, value []byte, deadline int64) {
	if len(value) > MaxInRecord {
		setLarge(cell, value, deadline)
		return
	}
	cell.SetString(value, deadline)
}

func setLarge(cell *shard.Cell, value []byte, deadline int64) {
	l, _ := cell.Object().(*Large)
	if l == nil || !l.canBecome(len(value)) {
		l = mustMake(len(value))
		copy(l.Contents(), value)
		l.Store(cell, deadline)
		return
	}
	// Pages that are resident already are several times faster to fill than new ones.
	if len(value) > len(l.mem) {
		l.move(len(value))
	}
	cell.SetDeadline(deadline)
	l.overwrite(value)
}

// Edit returns n bytes of a string from an offset on, for the caller to change. It pads
// the string with zeros to reach their end, and creates a missing key.
func Edit(cell *shard.Cell, offset, n int) []byte {
	end := offset + n
	if l, isLarge := cell.Object().(*Large); isLarge {
		l.prepare(offset, end)
		cell.Touch()
		return l.mem[offset:end]
	}
	value := cell.Bytes()
	switch {
	case end <= len(value) && cell.Exists():
		cell.Touch()
	case end <= MaxInRecord:
		clear(cell.Splice(len(value), 0, end-len(value)))
	default:
		l := Zeros(end)
		copy(l.Contents(), value)
		l.Store(cell, cell.Deadline())
	}
	return cell.Bytes()[offset:end]
}
