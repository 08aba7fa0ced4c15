// Package packed is the byte format of small collections: a sequence of
// entries, each a varint length and that many bytes.
package packed

import (
	"encoding/binary"
	"math/bits"
)

// Size returns the size of the entry that holds n bytes.
func Size(n int) int { return (bits.Len(uint(n)|1)+6)/7 + n }

// Put writes an entry at the start of dst, and returns its size.
func Put(dst, data []byte) int {
	n := binary.PutUvarint(dst, uint64(len(data)))
	return n + copy(dst[n:], data)
}

// Append appends an entry.
func Append(dst, data []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(data))), data...)
}

// Next returns the entry at an offset, in place, and the offset after it.
func Next(entries []byte, at int) (data []byte, next int) {
	n := int(entries[at])
	at++
	for shift := 7; entries[at-1] >= 0x80; shift += 7 {
		n = n&^(1<<shift) | int(entries[at])<<shift
		at++
	}
	return entries[at : at+n], at + n
}
