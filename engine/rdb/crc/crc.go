// Package crc is the checksum of RDB files and DUMP payloads: CRC-64 with the
// Jones polynomial, reflected, starting from zero and not inverted.
package crc

import "encoding/binary"

const polynomial = 0x95ac9329ac4bc9b5

// tables[k][b] is the sum of the byte b followed by k zero bytes.
var tables = func() (t [8][256]uint64) {
	for b := range 256 {
		sum := uint64(b)
		for k := range t {
			sum = shift(sum, 8)
			t[k][b] = sum
		}
	}
	return t
}()

// shift multiplies a remainder, whose top bit is its constant term, by x^n.
func shift(remainder uint64, n int) uint64 {
	for range n {
		remainder = remainder>>1 ^ remainder&1*polynomial
	}
	return remainder
}

// Update returns the sum of data, following bytes that had the given sum.
func Update(sum uint64, data []byte) uint64 { return byTable(byFolding(sum, data)) }

func byTable(sum uint64, data []byte) uint64 {
	t := &tables
	for ; len(data) >= 8; data = data[8:] {
		w := sum ^ binary.LittleEndian.Uint64(data)
		sum = t[7][byte(w)] ^ t[6][byte(w>>8)] ^ t[5][byte(w>>16)] ^ t[4][byte(w>>24)] ^
			t[3][byte(w>>32)] ^ t[2][byte(w>>40)] ^ t[1][byte(w>>48)] ^ t[0][w>>56]
	}
	for _, b := range data {
		sum = t[0][byte(sum)^b] ^ sum>>8
	}
	return sum
}
