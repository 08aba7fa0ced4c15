// Package packed is the byte format of small collections: a sequence of
// entries, each a varint length and that many bytes.
package packed

import (
	"encoding/binary"
	"iter"
	"math"
	"math/bits"
	"unsafe"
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

// All yields the entries in turn, in place.
func All(entries []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for at := 0; at < len(entries); {
			var data []byte
			data, at = Next(entries, at)
			if !yield(data) {
				return
			}
		}
	}
}

// EndsWith reports whether target lies in entries just before an offset, which is
// at least its length. The entries of a collection tend to share a prefix, so the
// last bytes tell them apart soonest.
func EndsWith(entries []byte, end int, target []byte) bool {
	n := len(target)
	if n >= 2 && binary.LittleEndian.Uint16(entries[end-2:]) != binary.LittleEndian.Uint16(target[n-2:]) {
		return false
	}
	return string(entries[end-n:end]) == string(target)
}

// SkipOthers passes over entries that cannot end with target, from an offset on, for as long as they have the size of the
// first. It returns the offset of one that is still of that size, and has to be looked at.
//
// Stepping by a known size, and not by a length just read, lets the processor run ahead.
func SkipOthers(entries []byte, at int, target []byte) int {
	length := entries[at]
	if length >= 0x80 || length < 2 || len(target) < 2 {
		return at
	}
	last, size := binary.LittleEndian.Uint16(target[len(target)-2:]), 1+int(length)
	base := unsafe.Pointer(unsafe.SliceData(entries))
	for end := at + size; end < len(entries); end += size {
		// These are an entry's last two bytes, and the length of the next.
		seam := (*[3]byte)(unsafe.Add(base, end-2))
		if binary.LittleEndian.Uint16(seam[:2]) == last || seam[2] != length {
			break
		}
		at = end
	}
	return at
}

// Find returns the offset of the first entry that equals target, from an offset on, or -1.
func Find(entries []byte, at int, target []byte) int {
	size, short := len(target), len(target) < 0x80
	for at < len(entries) {
		if short && int(entries[at]) == size {
			at = SkipOthers(entries, at, target)
			if EndsWith(entries, at+1+size, target) {
				return at
			}
			at += 1 + size
			continue
		}
		entry, next := Next(entries, at)
		if string(entry) == string(target) {
			return at
		}
		at = next
	}
	return -1
}

// AppendKept appends a collection with only the elements that pass a test, or nothing if none does. The
// collection's header ends with its count of elements in four bytes, and each element has so many entries.
func AppendKept(dst, collection []byte, headerBytes, entries int, keep func(rank int) bool) []byte {
	start, kept := len(dst), 0
	dst = append(dst, collection[:headerBytes]...)
	for at, rank := headerBytes, 0; at < len(collection); rank++ {
		from := at
		for range entries {
			_, at = Next(collection, at)
		}
		if keep(rank) {
			dst = append(dst, collection[from:at]...)
			kept++
		}
	}
	if kept == 0 {
		return dst[:start]
	}
	binary.LittleEndian.PutUint32(dst[start+headerBytes-4:], uint32(kept))
	return dst
}

// Integer reads an entry that is exactly how an int64 prints, and so may be kept as a
// number: "007" and "7" are different entries.
func Integer(s []byte) (int64, bool) {
	const maxDigits = len("9223372036854775807")
	digits, limit, sign := s, uint64(math.MaxInt64), int64(1)
	if len(s) > 0 && s[0] == '-' {
		digits = s[1:]
		limit++
		sign = -1
	}
	if len(digits) == 0 || len(digits) > maxDigits || digits[0] == '0' && len(s) > 1 {
		return 0, false
	}
	var v uint64
	for _, digit := range digits {
		digit -= '0'
		if digit > 9 {
			return 0, false
		}
		v = v*10 + uint64(digit)
	}
	return sign * int64(v), v <= limit
}
