package rdb

import (
	"encoding/binary"
	"math"

	"github.com/darterdb/darter/resp"
)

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
	p.Take(uint64(backSize(p.at - start)))
	p.count++
	return text, n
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
