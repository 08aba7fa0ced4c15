package resp

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// maxShortBytes is the longest argument of a short request.
const maxShortBytes = 999

// These are headers as little-endian words, with zeros for their digits.
const (
	oneDigitArray   = '*' | '0'<<8 | '\r'<<16 | '\n'<<24
	oneDigitBulk    = '$' | '0'<<8 | '\r'<<16 | '\n'<<24
	twoDigitsBulk   = '$' | '0'<<8 | '0'<<16 | '\r'<<24 | '\n'<<32
	threeDigitsBulk = '$' | '0'<<8 | '0'<<16 | '0'<<24 | '\r'<<32 | '\n'<<40
)

// ParseShort parses the request at the start of buf if it is short, as most are: one to nine arguments,
// each under 1,000 bytes. It puts the arguments into room, and returns their number and the request's
// size. It returns zeros for any other request, and for one that is incomplete or lacks room. A Parser then decides.
//
// It reads each header as one word, and checks its bounds once.
func ParseShort(buf []byte, room [][]byte) (count, size int) {
	if len(buf) < 4 {
		return 0, 0
	}
	count = oneDigit(binary.LittleEndian.Uint32(buf) ^ oneDigitArray)
	if uint(count-1) >= 9 || count > len(room) {
		return 0, 0
	}
	base, at := unsafe.Pointer(unsafe.SliceData(buf)), 4
	for i := range room[:count] {
		if at+8 > len(buf) {
			return 0, 0
		}
		header := binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(base, at))[:])
		length := oneDigit(uint32(header) ^ oneDigitBulk)
		if length <= 9 {
			at += 4
		} else if digits := header ^ twoDigitsBulk; digits&0xffff_f0f0_ff == 0 && areDigits(digits&0x0f0f_00) {
			length = int(digits>>8&15*10 + digits>>16&15)
			at += 5
		} else if digits := header ^ threeDigitsBulk; digits&0xffff_f0f0f0_ff == 0 && areDigits(digits&0x0f0f0f_00) {
			length = int(digits>>8&15*100 + digits>>16&15*10 + digits>>24&15)
			at += 6
		} else {
			return 0, 0
		}
		if at+length+2 > len(buf) {
			return 0, 0
		}
		room[i] = unsafe.Slice((*byte)(unsafe.Add(base, at)), length)
		at += length + 2
	}
	return count, at
}

// oneDigit takes the difference between a header and the one with a zero.
// It returns the header's digit, or more than 9 if anything else differs.
func oneDigit(difference uint32) int { return int(bits.RotateLeft32(difference, -8)) }

// areDigits reports whether the bytes from the second on are each at most 9, and do not begin with a zero.
func areDigits(digits uint64) bool {
	return (digits+0x060606_00)&0x101010_00 == 0 && digits&0xff00 != 0
}
