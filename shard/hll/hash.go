package hll

import (
	"encoding/binary"
	"math/bits"
)

// maxRank is the rank of a hash whose bits after the index are all zero.
const maxRank = 64 - indexBits + 1

// registerOf returns the register of an element, and the rank that it offers.
func registerOf(element []byte) (index int, rank uint8) {
	hash := murmur64A(element)
	return int(hash % registerCount), uint8(min(bits.TrailingZeros64(hash>>indexBits)+1, maxRank))
}

// murmur64A is Austin Appleby's MurmurHash64A, with the seed that the format fixes.
func murmur64A(data []byte) uint64 {
	const (
		seed       = 0xadc83b19
		multiplier = 0xc6a4a7935bd1e995
	)
	fold := func(x uint64) uint64 { return x ^ x>>47 }

	hash := seed ^ uint64(len(data))*multiplier
	for ; len(data) >= 8; data = data[8:] {
		hash = (hash ^ fold(binary.LittleEndian.Uint64(data)*multiplier)*multiplier) * multiplier
	}
	if len(data) > 0 {
		var tail [8]byte
		copy(tail[:], data)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	return fold(fold(hash) * multiplier)
}
