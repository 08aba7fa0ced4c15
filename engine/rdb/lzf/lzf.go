// Package lzf is the compression of strings in RDB.
//
// Compressed data is a series of items, told apart by their first three bits:
//
//	000LLLLL, then L+1 bytes     those bytes
//	LLLooooo oooooooo            L+2 bytes, from o+1 back in the output
//	111ooooo LLLLLLLL oooooooo   L+9 bytes, likewise
//
// It has no header, so blocks that were compressed apart may be joined.
package lzf

import (
	"encoding/binary"
	"math"
	"math/bits"
)

const (
	maxLiteral  = 32
	maxMatch    = 264
	maxDistance = 8192
	tableBits   = 12

	// MaxRatio is how many times larger data can be than its compressed form.
	MaxRatio = maxMatch / 3
)

// Compressor remembers where four bytes were last seen. Its output depends on the
// input alone. The zero value is ready.
type Compressor struct {
	// Positions count on through the calls, so that seen needs no clearing.
	seen [1 << tableBits]uint32
	end  uint32
}

// Append appends the compressed form of a block of at most 2 GB. It is a 32nd
// larger at worst, and the longer it finds no match the less closely it looks.
func (c *Compressor) Append(dst, block []byte) []byte {
	if uint64(c.end)+uint64(len(block)) >= math.MaxUint32 {
		*c = Compressor{}
	}
	base := c.end + 1
	c.end += uint32(len(block))
	done := 0
	for at := 0; at+4 <= len(block); {
		word := binary.LittleEndian.Uint32(block[at:])
		slot := &c.seen[word*0x9e3779b1>>(32-tableBits)]
		from := int(*slot) - int(base)
		*slot = base + uint32(at)
		if from < 0 || at-from > maxDistance || binary.LittleEndian.Uint32(block[from:]) != word {
			at += 1 + min((at-done)>>4, 30)
			continue
		}
		n := commonPrefix(block[from:], block[at:min(at+maxMatch, len(block))])
		dst = appendMatch(appendLiterals(dst, block[done:at]), n-2, at-from-1)
		at += n
		done = at
	}
	return appendLiterals(dst, block[done:])
}

func commonPrefix(long, short []byte) (n int) {
	for ; n+8 <= len(short); n += 8 {
		if differ := binary.LittleEndian.Uint64(long[n:]) ^ binary.LittleEndian.Uint64(short[n:]); differ != 0 {
			return n + bits.TrailingZeros64(differ)/8
		}
	}
	for n < len(short) && long[n] == short[n] {
		n++
	}
	return n
}

func appendLiterals(dst, literals []byte) []byte {
	for len(literals) > 0 {
		n := min(len(literals), maxLiteral)
		dst = append(append(dst, byte(n-1)), literals[:n]...)
		literals = literals[n:]
	}
	return dst
}

func appendMatch(dst []byte, length, offset int) []byte {
	if length < 7 {
		return append(dst, byte(length<<5|offset>>8), byte(offset))
	}
	return append(dst, byte(7<<5|offset>>8), byte(length-7), byte(offset))
}

// Expand decompresses src, and reports whether it is sound and fills dst exactly.
func Expand(dst, src []byte) bool {
	out := 0
	for in := 0; in < len(src); {
		first := int(src[in])
		in++
		if first < maxLiteral {
			n := first + 1
			if n > len(src)-in || n > len(dst)-out {
				return false
			}
			copy(dst[out:], src[in:in+n])
			in += n
			out += n
			continue
		}
		n := first>>5 + 2
		if n == 9 && in < len(src) {
			n += int(src[in])
			in++
		}
		if in == len(src) {
			return false
		}
		from, end := out-(first&31<<8|int(src[in]))-1, out+n
		in++
		if from < 0 || end > len(dst) {
			return false
		}
		// A match may overlap its own output; each copy then doubles what there is to copy.
		for out < end {
			out += copy(dst[out:end], dst[from:out])
		}
	}
	return out == len(dst)
}
