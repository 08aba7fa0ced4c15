package rdb

import "encoding/binary"

// A pack is a small collection in one string. The functions here each visit the
// elements of one kind of pack, and put those that are integers into the scratch buffer.

func walkListpack(data []byte, r *scratch, visit func([]byte)) {
	for p := openListpack(data); p.more(); {
		visit(p.text(r))
	}
}

// walkIntset reads a width and a count in 4 bytes each, then ascending integers.
func walkIntset(data []byte, r *scratch, visit func([]byte)) {
	c := Cursor{data: data}
	width, count := c.Int(4), c.Int(4)
	if width != 2 && width != 4 && width != 8 || width*count != int64(len(data)-c.at) {
		Failf("an intset of %d bytes claims %d members of %d bytes", len(data), count, width)
	}
	for !c.done() {
		visit(r.integer(c.Int(uint64(width))))
	}
}

// longSize, in place of a size of one byte in a ziplist or a zipmap, precedes one of four.
const longSize = 254

func (c *Cursor) packSize() uint64 {
	if first := c.byte(); first != longSize {
		return uint64(first)
	}
	return uint64(uint32(c.Int(4)))
}

// walkZiplist reads the forerunner of the listpack. Its header also says where the
// last entry is, and each entry starts with the size of the one before.
func walkZiplist(data []byte, r *scratch, visit func([]byte)) {
	c := Cursor{data: data}
	if size := uint32(c.Int(4)); uint64(size) != uint64(len(data)) {
		Failf("a ziplist of %d bytes claims to have %d", len(data), size)
	}
	c.Take(4)
	stated, previous := int(uint16(c.Int(2))), 0
	for count := 0; c.moreInPack(stated, count); count++ {
		start := c.at
		if c.packSize() != uint64(previous) {
			Failf("a ziplist entry misstates the size of the one before")
		}
		visit(c.ziplistEntry(r))
		previous = c.at - start
	}
}

var ziplistIntWidths = [256]uint8{0xfe: 1, 0xc0: 2, 0xf0: 3, 0xd0: 4, 0xe0: 8}

func (c *Cursor) ziplistEntry(r *scratch) []byte {
	const zero, twelve = 0xf1, 0xfd // the integers that need no further byte
	first := c.byte()
	switch width := ziplistIntWidths[first]; {
	case first < length14:
		return c.Take(uint64(first))
	case first < length32:
		return c.Take(uint64(first-length14)<<8 | uint64(c.byte()))
	case first == length32:
		return c.Take(uint64(binary.BigEndian.Uint32(c.Take(4))))
	case width != 0:
		return r.integer(c.Int(uint64(width)))
	case first < zero || first > twelve:
		Failf("no ziplist entry starts with the byte %#x", first)
	}
	return r.integer(int64(first - zero))
}

// walkZipmap reads the small hash of Redis 2.4: a count of one byte, then fields and
// values with their sizes. A value's size is followed by that of its padding.
func walkZipmap(data []byte, _ *scratch, visit func([]byte)) {
	c := Cursor{data: data}
	stated := int(c.byte())
	if stated >= longSize {
		stated = manyEntries
	}
	for count := 0; c.moreInPack(stated, count); count++ {
		visit(c.Take(c.packSize()))
		size, padding := c.packSize(), c.byte()
		visit(c.Take(size))
		c.Take(uint64(padding))
	}
}
