package rdb

import (
	"encoding/binary"
	"math"

	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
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
	// Format must hold the features of every value that is appended. See [Oldest].
	Format Format
	// Compressor, if set, compresses strings. Encoders that take turns may share one.
	Compressor *lzf.Compressor
	// Usage has each key carry its frequency or idle time, whichever its shard keeps.
	Usage bool

	sink       func(data []byte) error // takes what is in Buf, while a frozen key is written
	compressed []byte
	node       packer
	read       int // the bytes of all strings so far, as a measure of work
}

// Header starts a file.
func (e *Encoder) Header() { e.Buf = append(e.Buf, e.Format.header()...) }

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
	if e.sink != nil && e.makeRoom(len(s)) {
		e.Count(len(s))
		e.Raw(s)
		return
	}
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

const (
	// SliceBytes is about how much of a value one slice reads.
	SliceBytes = 32 << 10
	// A slice is at most sliceSteps steps of about stepElements elements each.
	sliceSteps   = 32
	stepElements = 16
)

// Steps appends a little more of a value at each call, until it reports true. The
// value must not change meanwhile. Nil has nothing to append.
type Steps func() (done bool)

// Finish appends all the rest.
func (s Steps) Finish() {
	for s != nil && !s() {
	}
}

// chain runs steps one after the other.
func chain(all ...Steps) Steps {
	return func() bool {
		if all[0]() {
			all = all[1:]
		}
		return len(all) == 0
	}
}

// Slice takes about 100 µs of steps, and reports whether they were the last.
func (e *Encoder) Slice(steps Steps) (done bool) {
	done = steps == nil
	for n, limit := 0, e.read+SliceBytes; !done && n < sliceSteps && e.read < limit; n++ {
		done = steps()
	}
	return done
}

// Key appends a key with its deadline, and as much of its value as is quick.
func (e *Encoder) Key(cell *shard.Cell) (rest Steps) {
	codec := codecOf(cell.Kind())
	e.keyHead(codec, cell)
	return codec.Save(e, cell)
}

func (e *Encoder) keyHead(codec *registeredCodec, cell *shard.Cell) {
	if deadline := cell.Deadline(); deadline != 0 {
		e.Buf = append(e.Buf, opDeadlineMillis)
		e.Fixed(uint64(deadline))
	}
	if e.Usage && cell.CountsUses() {
		e.Buf = append(e.Buf, opFrequency, cell.Frequency())
	} else if e.Usage {
		e.Buf = append(e.Buf, opIdle)
		e.Length(uint64(max(cell.IdleSeconds(), 0)))
	}
	e.Buf = append(e.Buf, byte(codec.Writes(cell, e.Format)))
	e.String(cell.Key())
}
