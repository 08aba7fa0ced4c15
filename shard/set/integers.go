package set

import (
	"encoding/binary"
	"strconv"

	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/packed"
)

// maxDigits is the length of the longest int64 in decimal.
const maxDigits = len("-9223372036854775808")

// integers is the packed form of a set of integers: a byte with their width (2,
// 4 or 8), then the integers, little-endian and ascending. Empty is no bytes.
type integers []byte

func (s integers) width() int { return int(s[0]) }

func (s integers) len() int {
	if len(s) == 0 {
		return 0
	}
	return (len(s) - 1) / s.width()
}

func (s integers) at(rank int) int64 {
	switch s.width() {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(s[1+2*rank:])))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(s[1+4*rank:])))
	}
	return int64(binary.LittleEndian.Uint64(s[1+8*rank:]))
}

func (s integers) appendText(dst []byte, rank int) []byte {
	return strconv.AppendInt(dst, s.at(rank), 10)
}

// longest returns the length of the longest member as text.
func (s integers) longest() int {
	if len(s) == 0 {
		return 0
	}
	var text [maxDigits]byte
	return max(len(s.appendText(text[:0], 0)), len(s.appendText(text[:0], s.len()-1)))
}

// search returns the rank that n has, or would have.
func (s integers) search(n int64) (rank int, found bool) {
	for end := s.len(); rank < end; {
		switch middle := (rank + end) / 2; {
		case s.at(middle) < n:
			rank = middle + 1
		case s.at(middle) > n:
			end = middle
		default:
			return middle, true
		}
	}
	return rank, false
}

func (s integers) find(member []byte) (rank int, found bool) {
	if n, isInteger := packed.Integer(member); isInteger {
		return s.search(n)
	}
	return 0, false
}

// insert changes the holder, of which s is the bytes; so does remove.
func (s integers) insert(holder draft.Holder, rank int, n int64) {
	width := widthOf(n)
	if len(s) == 0 || width > s.width() {
		s.widen(holder, width)
	} else {
		width = s.width()
	}
	putInteger(holder.Splice(1+rank*width, 0, width), n)
}

func (s integers) widen(holder draft.Holder, width int) {
	length := s.len()
	holder.Splice(len(s), 0, 1+length*width-len(s))
	// Going from the end, each integer is read before its bytes are written over.
	s = holder.Bytes()
	for rank := length - 1; rank >= 0; rank-- {
		putInteger(s[1+rank*width:][:width], s.at(rank))
	}
	s[0] = byte(width)
}

func (s integers) remove(holder draft.Holder, rank int) {
	if s.len() == 1 {
		holder.Splice(0, len(s), 0)
	} else {
		holder.Splice(1+rank*s.width(), s.width(), 0)
	}
}

func widthOf(n int64) int {
	switch n {
	case int64(int16(n)):
		return 2
	case int64(int32(n)):
		return 4
	}
	return 8
}

func putInteger(dst []byte, n int64) {
	for i := range dst {
		dst[i] = byte(n >> (8 * i))
	}
}
