package rdb

import (
	"encoding/binary"
	"math"

	"github.com/darterdb/darter/resp"
)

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

// A listpack is its size in 4 bytes, its count in 2, its entries and endOfPack.
// An entry is a string or an integer, followed by its size for reading backwards.
const (
	listpackHeaderBytes = 6
	endOfPack           = 0xff
	manyEntries         = math.MaxUint16 // the count of a pack that has to be walked

	// The first byte of an entry. Below packString6 it is an integer itself.
	packString6  = 0x80
	packInt13    = 0xc0
	packString12 = 0xe0
	packString32 = 0xf0
	packInt16    = 0xf1
	packInt64    = 0xf4
)

// packIntWidths are the sizes of the integers from packInt16 to packInt64.
var packIntWidths = [...]uint64{2, 3, 4, 8}

// backSize returns how many bytes follow an entry of a size.
func backSize(size int) int {
	n := 1
	for limit := 128; n < 5 && size >= limit; limit = 1<<(7*n) - 1 {
		n++
	}
	return n
}

// listpack reads one from the front.
type listpack struct {
	Cursor
	stated, count int
}

func openListpack(data []byte) listpack {
	p := listpack{Cursor: Cursor{data: data}}
	if size := uint32(p.Int(4)); uint64(size) != uint64(len(data)) {
		Failf("a listpack of %d bytes claims to have %d", len(data), size)
	}
	p.stated = int(uint16(p.Int(2)))
	return p
}

// more reports whether an entry follows.
func (p *listpack) more() bool { return p.moreInPack(p.stated, p.count) }

func (c *Cursor) moreInPack(stated, count int) bool {
	if c.peek() != endOfPack {
		return true
	}
	if c.at != len(c.data)-1 || stated != manyEntries && stated != count {
		Failf("a packed collection ends in the wrong place")
	}
	return false
}

// entry returns a string, or else nil and an integer.
func (p *listpack) entry() (text []byte, n int64) {
	start := p.at
	switch first := p.byte(); {
	case first < packString6:
		n = int64(first)
	case first < packInt13:
		text = p.Take(uint64(first - packString6))
	case first < packString12:
		n = (int64(first)<<8 | int64(p.byte())) << 51 >> 51
	case first < packString32:
		text = p.Take(uint64(first-packString12)<<8 | uint64(p.byte()))
	case first == packString32:
		text = p.Take(uint64(uint32(p.Int(4))))
	case first <= packInt64:
		n = p.Int(packIntWidths[first-packInt16])
	default:
		Failf("no listpack entry starts with the byte %#x", first)
	}
	p.skipBackSize(p.at - start)
	p.count++
	return text, n
}

// skipBackSize passes over what follows an entry of a size. Redis 7.2 puts a needless zero
// before a size of 2^14-1, 2^21-1 or 2^28-1, as backSize does. Redis 8.8 and Valkey 9.1 leave it out.
func (p *listpack) skipBackSize(size int) {
	n := backSize(size)
	if size == 1<<(7*(n-1))-1 && p.peek() != 0 {
		n--
	}
	p.Take(uint64(n))
}

func (p *listpack) text(r *scratch) []byte {
	text, n := p.entry()
	if text == nil {
		return r.integer(n)
	}
	return text
}

func (p *listpack) integer() int64 {
	text, n := p.entry()
	if text != nil {
		Failf("a listpack has a string in place of a number")
	}
	return n
}

// packer builds a listpack.
type packer struct {
	data  []byte
	count int
}

func (p *packer) start() {
	p.data = append(p.data[:0], make([]byte, listpackHeaderBytes)...)
	p.count = 0
}

func (p *packer) finish() []byte {
	p.data = append(p.data, endOfPack)
	binary.LittleEndian.PutUint32(p.data, uint32(len(p.data)))
	binary.LittleEndian.PutUint16(p.data[4:], uint16(min(p.count, manyEntries)))
	return p.data
}

func (p *packer) integer(n int64) {
	start := len(p.data)
	switch {
	case 0 <= n && n < packString6:
		p.data = append(p.data, byte(n))
	case n == n<<51>>51:
		p.data = append(p.data, packInt13|byte(n>>8)&0x1f, byte(n))
	default:
		for i, width := range packIntWidths {
			if spare := 64 - 8*width; n == n<<spare>>spare {
				p.data = binary.LittleEndian.AppendUint64(append(p.data, packInt16+byte(i)), uint64(n))[:start+1+int(width)]
				break
			}
		}
	}
	p.endEntry(start)
}

func (p *packer) text(text []byte) {
	if n, ok := resp.ParseInt(text); ok {
		p.integer(n)
		return
	}
	start := len(p.data)
	switch size := len(text); {
	case size < 1<<6:
		p.data = append(p.data, packString6|byte(size))
	case size < 1<<12:
		p.data = append(p.data, packString12|byte(size>>8), byte(size))
	default:
		p.data = binary.LittleEndian.AppendUint32(append(p.data, packString32), uint32(size))
	}
	p.data = append(p.data, text...)
	p.endEntry(start)
}

func (p *packer) endEntry(start int) {
	size := len(p.data) - start
	shift := 7 * (backSize(size) - 1)
	for p.data = append(p.data, byte(size>>shift)); shift > 0; {
		shift -= 7
		p.data = append(p.data, byte(size>>shift)|0x80)
	}
	p.count++
}
