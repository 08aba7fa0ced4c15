package bitmap

import (
	"crypto/subtle"
	"encoding/binary"
)

// And keeps in dst the ones that src has too. Here and in Or and Xor, src is no
// longer than dst, and counts as padded with zeros.
func And(dst, src []byte) {
	clear(dst[len(src):])
	combine(dst, src, func(a, b uint64) uint64 { return a & b })
}

// Or adds src's ones to dst.
func Or(dst, src []byte) { combine(dst, src, func(a, b uint64) uint64 { return a | b }) }

// Xor flips in dst the ones of src.
func Xor(dst, src []byte) { subtle.XORBytes(dst, dst, src) }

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
