package rdb

import (
	"encoding/binary"
	"fmt"
	"math"

	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/resp"
)

const (
	// A string is compressed if it has minCompressed bytes, and that saves minSaved.
	minCompressed = 21
	minSaved      = 4
	maxIntDigits  = len("-2147483648")
)

// Encoder appends the parts of a file or a payload to Buf, which its owner may
// take away between calls.
type Encoder struct {
	Buf []byte
	// Compressor, if set, compresses strings. Encoders that take turns may share one.
	Compressor *lzf.Compressor
	// Usage has each key carry its frequency or idle time, whichever its shard keeps.
	Usage bool

	compressed []byte
	node       packer
	read       int // the bytes of all strings so far, as a measure of work
}

// Header starts a file.
func (e *Encoder) Header() { e.Buf = fmt.Appendf(e.Buf, "%s%04d", Magic, Version) }

// Aux appends an auxiliary field.
func (e *Encoder) Aux(name, value string) {
	e.Buf = append(e.Buf, opAux)
	e.String([]byte(name))
	e.String([]byte(value))
}

// Library appends the source of a function library.
func (e *Encoder) Library(source string) {
	e.Buf = append(e.Buf, opFunction)
	e.String([]byte(source))
}

// Select says which database the next keys are in. A file may return to one.
func (e *Encoder) Select(db int) {
	e.Buf = append(e.Buf, opSelect)
	e.Length(uint64(db))
}

// Expect says about how many keys the selected database has, and how many of them expire.
func (e *Encoder) Expect(keys, volatile int) {
	e.Buf = append(e.Buf, opResize)
	e.Length(uint64(keys))
	e.Length(uint64(volatile))
}

// Trailer returns the end of a file whose bytes so far have a sum, or that has no checksum.
func Trailer(sum uint64, summed bool) []byte {
	end := []byte{opEnd}
	sum = crc.Update(sum, end)
	if !summed {
		sum = 0
	}
	return binary.LittleEndian.AppendUint64(end, sum)
}

// Length appends a number in the format's encoding of lengths.
func (e *Encoder) Length(n uint64) {
	switch {
	case n < 1<<6:
		e.Buf = append(e.Buf, byte(n))
	case n < 1<<14:
		e.Buf = append(e.Buf, length14|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		e.Buf = binary.BigEndian.AppendUint32(append(e.Buf, length32), uint32(n))
	default:
		e.Buf = binary.BigEndian.AppendUint64(append(e.Buf, length64), n)
	}
}

// Count is Length for an int.
func (e *Encoder) Count(n int) { e.Length(uint64(n)) }

// Fixed appends a number in 8 bytes.
func (e *Encoder) Fixed(n uint64) { e.Buf = binary.LittleEndian.AppendUint64(e.Buf, n) }

// String appends a string in its shortest encoding.
func (e *Encoder) String(s []byte) {
	e.read += len(s)
	if len(s) <= maxIntDigits && e.integer(s) {
		return
	}
	if e.Compressor != nil && minCompressed <= len(s) && len(s) <= math.MaxInt32 {
		e.compressed = e.Compressor.Append(e.compressed[:0], s)
		if len(e.compressed) <= len(s)-minSaved {
			e.startCompressed(len(e.compressed), len(s))
			e.Buf = append(e.Buf, e.compressed...)
			return
		}
	}
	e.Count(len(s))
	e.Buf = append(e.Buf, s...)
}

func (e *Encoder) startCompressed(compressed, size int) {
	e.Buf = append(e.Buf, stringLZF)
	e.Count(compressed)
	e.Count(size)
}

// integer appends a string as an integer, if it is one of 32 bits.
func (e *Encoder) integer(s []byte) bool {
	switch n, ok := resp.ParseInt(s); {
	case !ok || n != int64(int32(n)):
		return false
	case n == int64(int8(n)):
		e.Buf = append(e.Buf, stringInt8, byte(n))
	case n == int64(int16(n)):
		e.Buf = binary.LittleEndian.AppendUint16(append(e.Buf, stringInt16), uint16(n))
	default:
		e.Buf = binary.LittleEndian.AppendUint32(append(e.Buf, stringInt32), uint32(n))
	}
	return true
}
