package rdb

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard/record"
)

var (
	errOverrun     = errors.New("a length reaches past the end of the value")
	errCompression = errors.New("a compressed string is damaged")
)

// Cursor reads the format's numbers and strings from bytes.
type Cursor struct {
	data []byte
	at   int
	// extend, if set, makes data longer. It may move it, so only offsets outlast a read.
	extend func() error
	// streams says that extend also lets go of what has been read, so that no offset outlasts a read either.
	streams bool
	// expanded adds up the lengths of the compressed strings that have been skipped.
	expanded uint64
	expander *lzf.Expander
}

func (c *Cursor) done() bool { return c.at == len(c.data) }

func (c *Cursor) await(n uint64) {
	for n > uint64(len(c.data)-c.at) {
		if c.extend == nil {
			fail(errOverrun)
		}
		if err := c.extend(); errors.Is(err, io.EOF) {
			fail(io.ErrUnexpectedEOF)
		} else if err != nil {
			fail(err)
		}
	}
}

// Take reads a few bytes, which are valid until the next read.
func (c *Cursor) Take(n uint64) []byte {
	if n > uint64(len(c.data)-c.at) {
		c.await(n)
	}
	c.at += int(n)
	return c.data[c.at-int(n) : c.at]
}

// takeSome reads as many bytes as have arrived, from one up to n.
func (c *Cursor) takeSome(n uint64) []byte {
	c.await(1)
	return c.Take(min(n, uint64(len(c.data)-c.at)))
}

// skip passes over any number of bytes.
func (c *Cursor) skip(n uint64) {
	for n > uint64(len(c.data)-c.at) {
		n -= uint64(len(c.takeSome(n)))
	}
	c.at += int(n)
}

// hold returns all the bytes that a function reads. They are valid until the next read.
func (c *Cursor) hold(read func()) []byte {
	defer func(streams bool) { c.streams = streams }(c.streams)
	c.streams = false
	start := c.at
	read()
	return c.data[start:c.at]
}

func (c *Cursor) peek() byte {
	if c.at == len(c.data) {
		c.await(1)
	}
	return c.data[c.at]
}

func (c *Cursor) byte() byte {
	b := c.peek()
	c.at++
	return b
}

// skipPrefix passes over the prefix if it comes next. It waits for no byte beyond
// the first that differs.
func (c *Cursor) skipPrefix(prefix string) bool {
	for i := range len(prefix) {
		if c.at+i == len(c.data) {
			if c.extend == nil {
				return false
			}
			c.await(uint64(i) + 1)
		}
		if c.data[c.at+i] != prefix[i] {
			return false
		}
	}
	c.at += len(prefix)
	return true
}

// Int reads a signed little-endian integer of a width in bytes.
func (c *Cursor) Int(width uint64) int64 {
	var n uint64
	for _, b := range c.Take(width) {
		n = n>>8 | uint64(b)<<56
	}
	return int64(n) >> (64 - 8*width)
}

// Length reads a number in the format's encoding of lengths.
func (c *Cursor) Length() uint64 {
	switch first := c.byte(); {
	case first < length14:
		return uint64(first)
	case first < length32:
		return uint64(first-length14)<<8 | uint64(c.byte())
	case first == length32:
		return uint64(binary.BigEndian.Uint32(c.Take(4)))
	case first != length64:
		Failf("no length starts with the byte %#x", first)
	}
	return binary.BigEndian.Uint64(c.Take(8))
}

func (c *Cursor) skipLengths(n int) {
	for range n {
		c.Length()
	}
}

// SkipString passes over a string without expanding it.
func (c *Cursor) SkipString() {
	switch first := c.peek(); first {
	case stringInt8, stringInt16, stringInt32:
		c.Take(1 + 1<<(first-stringInt8))
	case stringLZF:
		c.at++
		size := c.Length()
		c.expanded += min(c.Length(), record.MaxBytes)
		c.skip(size)
	default:
		c.skip(c.Length())
	}
}

// scratch holds a string that was stored compressed or as an integer, until the next one is read.
type scratch struct {
	meter *headroom.Meter
	bytes []byte
	// limit bounds a string that is expanded. Zero means what a key can hold.
	limit uint64
}

func (r *scratch) integer(n int64) []byte {
	r.bytes = strconv.AppendInt(r.bytes[:0], n, 10)
	return r.bytes
}

// checkExpansion refuses a compressed string before any memory is taken for it.
func (r *scratch) checkExpansion(compressed, size uint64) {
	if size > min(compressed, record.MaxBytes)*lzf.MaxRatio {
		Failf("%d compressed bytes cannot hold a string of %d", compressed, size)
	}
	if size > record.MaxBytes || r.limit != 0 && size > r.limit {
		fail(tooLong(size))
	}
}

func (r *scratch) expand(compressed []byte, size uint64) []byte {
	r.checkExpansion(uint64(len(compressed)), size)
	if int(size) > cap(r.bytes) {
		defer r.meter.ClaimBlock(int(size)).Release()
	}
	r.bytes = slices.Grow(r.bytes[:0], int(size))[:size]
	if !lzf.Expand(r.bytes, compressed) {
		fail(errCompression)
	}
	return r.bytes
}

// trim lets go of a buffer that a long string has grown.
func (r *scratch) trim() {
	if cap(r.bytes) > largeBytes {
		r.bytes = nil
	}
}

// string reads a string, which is then in the data or in the scratch buffer.
func (c *Cursor) string(r *scratch) []byte {
	if c.streams {
		// The data may be gone by the time that the string is used.
		s := c.openString(r)
		r.bytes = s.Bytes(r.bytes)
		return r.bytes
	}
	switch first := c.peek(); first {
	case stringInt8, stringInt16, stringInt32:
		c.at++
		return r.integer(c.Int(1 << (first - stringInt8)))
	case stringLZF:
		c.at++
		compressed, size := c.Length(), c.Length()
		return r.expand(c.Take(compressed), size)
	}
	return c.Take(c.Length())
}
