package rdb

import (
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard/record"
)

// LongString is a string of which only the length has been read. Exactly one of its methods
// must be called, once, before the cursor reads anything else.
type LongString struct {
	// Len is the length that the input claims, after any decompression. A key could hold it.
	Len int

	in *Cursor
	// stored is how many bytes of the input are left of it.
	stored     uint64
	compressed bool
	// digits are those of a string that is stored as an integer.
	digits []byte
}

// OpenString starts to read a string of any form and length, which is then never whole in the cursor.
func (d *Decoder) OpenString() LongString {
	s := d.in.openString(&d.scratch)
	d.Limits.Meter.Add(s.Len)
	return s
}

func (c *Cursor) openString(r *scratch) LongString {
	s := LongString{in: c}
	var size uint64
	switch first := c.peek(); first {
	case stringInt8, stringInt16, stringInt32:
		c.at++
		s.digits = r.integer(c.Int(1 << (first - stringInt8)))
		s.Len = len(s.digits)
		return s
	case stringLZF:
		c.at++
		s.compressed = true
		s.stored = c.Length()
		size = c.Length()
	default:
		s.stored = c.Length()
		size = s.stored
	}
	if c.extend == nil {
		c.await(s.stored)
	}
	if s.compressed {
		r.checkExpansion(s.stored, size)
	}
	if size > record.MaxBytes {
		fail(tooLong(size))
	}
	s.Len = int(size)
	return s
}

func tooLong(size uint64) error {
	return UnsupportedError("a string of " + strconv.FormatUint(size, 10) + " bytes")
}

// Parts visits the string's bytes in order. A part is valid only during its visit.
func (s *LongString) Parts(visit func(part []byte)) {
	switch {
	case s.digits != nil:
		visit(s.digits)
	case s.compressed:
		s.expandParts(visit)
	default:
		for s.stored > 0 {
			part := s.in.takeSome(s.stored)
			s.stored -= uint64(len(part))
			visit(part)
		}
	}
}

func (s *LongString) expandParts(visit func(part []byte)) {
	c, left := s.in, s.Len
	if c.expander == nil {
		c.expander = new(lzf.Expander)
	}
	c.expander.Reset()
	for s.stored > 0 {
		c.await(min(s.stored, lzf.MaxItemBytes))
		arrived := c.data[c.at:]
		part, used, sound := c.expander.Next(arrived[:min(uint64(len(arrived)), s.stored)])
		if !sound || used == 0 || len(part) > left {
			fail(errCompression)
		}
		c.at += used
		s.stored -= uint64(used)
		left -= len(part)
		visit(part)
	}
	if left != 0 {
		fail(errCompression)
	}
}

// Into reads the string into a buffer of Len bytes.
func (s *LongString) Into(buffer []byte) {
	if s.compressed && s.stored <= uint64(len(s.in.data)-s.in.at) {
		if !lzf.Expand(buffer, s.in.Take(s.stored)) {
			fail(errCompression)
		}
		return
	}
	s.Parts(func(part []byte) { buffer = buffer[copy(buffer, part):] })
}

// Bytes reads the string into a buffer, or into a new one if that is too short.
func (s *LongString) Bytes(buffer []byte) []byte {
	if s.Len <= max(cap(buffer), largeBytes) {
		buffer = slices.Grow(buffer[:0], s.Len)[:s.Len]
		s.Into(buffer)
		return buffer
	}
	// The buffer reaches Len in steps of this factor. So a false length takes memory only
	// in proportion to what has arrived, and a true one leaves little garbage.
	const factor = 32
	buffer = buffer[:0]
	s.Parts(func(part []byte) {
		if needed := len(buffer) + len(part); needed > cap(buffer) {
			size := s.Len
			for size/factor >= needed {
				size /= factor
			}
			buffer = append(make([]byte, 0, size), buffer...)
		}
		buffer = append(buffer, part...)
	})
	return buffer
}
