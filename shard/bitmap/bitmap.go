// Package bitmap treats a string as an array of bits. Bit 0 is the highest bit
// of the first byte.
package bitmap

import (
	"encoding/binary"
	"math/bits"
)

// Count returns the number of ones from bit first to bit last, which must be in
// order and inside b.
func Count(b []byte, first, last int64) int64 {
	b = b[first/8 : last/8+1]
	outside := bits.OnesCount8(b[0]&^fromBit(first)) + bits.OnesCount8(b[len(b)-1]&^throughBit(last))
	count := 0
	for ; len(b) >= 32; b = b[32:] {
		count += bits.OnesCount64(word(b)) + bits.OnesCount64(word(b[8:])) +
			bits.OnesCount64(word(b[16:])) + bits.OnesCount64(word(b[24:]))
	}
	for _, c := range b {
		count += bits.OnesCount8(c)
	}
	return int64(count - outside)
}

// Find returns the position of the first one, or the first zero, from bit first
// to bit last, which must be in order and inside b. It returns -1 if there is none.
func Find(b []byte, one bool, first, last int64) int64 {
	var flip uint64 // turns the bits sought into ones
	if !one {
		flip = ^flip
	}
	b = b[:last/8+1]
	at := int(first / 8)
	found := (b[at] ^ byte(flip)) & fromBit(first)
	for found == 0 {
		for at++; at+8 <= len(b) && word(b[at:]) == flip; {
			at += 8
		}
		if at == len(b) {
			return -1
		}
		found = b[at] ^ byte(flip)
	}
	if position := int64(at)*8 + int64(bits.LeadingZeros8(found)); position <= last {
		return position
	}
	return -1
}

// fromBit masks a bit and the later ones in its byte.
func fromBit(position int64) byte { return 0xff >> (position % 8) }

// throughBit masks a bit and the earlier ones in its byte.
func throughBit(position int64) byte { return 0xff << (7 - position%8) }

func word(b []byte) uint64 { return binary.LittleEndian.Uint64(b) }
