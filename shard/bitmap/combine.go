package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
)

// And keeps in dst the ones that src has too. Here and in Or, Xor and AndNot, src is no
// longer than dst, and counts as padded with zeros.
func And(dst, src []byte) {
	clear(dst[len(src):])
	combine(dst, src, func(a, b uint64) uint64 { return a & b })
}

// Or adds src's ones to dst.
func Or(dst, src []byte) { combine(dst, src, func(a, b uint64) uint64 { return a | b }) }

// Xor flips in dst the ones of src.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

// AndNot clears in dst the ones of src.
func AndNot(dst, src []byte) { combine(dst, src, func(a, b uint64) uint64 { return a &^ b }) }

// ExactlyOne sets in dst, which is all zeros, the bits that one source has and no other.
func ExactlyOne(dst []byte, sources [][]byte) {
	const blockBytes = 4096
	var seenSpace, freshSpace [blockBytes]byte
	for start := 0; start < len(dst); start += blockBytes {
		once, seen := dst[start:], seenSpace[:]
		clear(seen)
		for _, source := range sources {
			block := source[min(start, len(source)):min(start+blockBytes, len(source))]
			fresh := freshSpace[:copy(freshSpace[:], block)]
			AndNot(fresh, seen[:len(fresh)])
			AndNot(once, block)
			Or(once, fresh)
			Or(seen, block)
		}
	}
}

// Not flips every bit.
func Not(dst []byte) { combine(dst, dst, func(a, _ uint64) uint64 { return ^a }) }

func combine(dst, src []byte, op func(a, b uint64) uint64) {
	for ; len(src) >= 8; dst, src = dst[8:], src[8:] {
		binary.LittleEndian.PutUint64(dst, op(word(dst), word(src)))
	}
	for i, c := range src {
		dst[i] = byte(op(uint64(dst[i]), uint64(c)))
	}
}
