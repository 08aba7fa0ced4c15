// Package slot divides keys into the 16,384 slots of Redis Cluster.
package slot

import (
	"bytes"
	"strconv"
	"sync"
)

// Count is the number of slots.
const Count = 16384

// Slot is a number below Count.
type Slot uint16

// tables[n][b] is the CRC-16/XMODEM of the byte b followed by n zero bytes.
var tables = func() (t [8][256]uint16) {
	for b := range 256 {
		crc := uint16(b) << 8
		for n := range t {
			for range 8 {
				crc = crc<<1 ^ crc>>15*0x1021
			}
			t[n][b] = crc
		}
	}
	return t
}()

// Tag returns the part of a key that decides where it lives: what is between the
// first braces, unless that is nothing, or else all of it.
func Tag(key []byte) []byte {
	if open := bytes.IndexByte(key, '{'); open >= 0 {
		if n := bytes.IndexByte(key[open+1:], '}'); n > 0 {
			return key[open+1 : open+1+n]
		}
	}
	return key
}

// Of returns the slot of a key.
func Of(key []byte) Slot {
	var crc uint16
	t, k := &tables, Tag(key)
	for ; len(k) >= 8; k = k[8:] {
		crc = t[7][k[0]^byte(crc>>8)] ^ t[6][k[1]^byte(crc)] ^ t[5][k[2]] ^ t[4][k[3]] ^ t[3][k[4]] ^ t[2][k[5]] ^ t[1][k[6]] ^ t[0][k[7]]
	}
	for _, b := range k {
		crc = crc<<8 ^ t[0][b^byte(crc>>8)]
	}
	return Slot(crc % Count)
}

// TagFor returns a short hash tag, without its braces, whose keys are in a slot.
func TagFor(s Slot) string { return tags()[s] }

var tags = sync.OnceValue(func() *[Count]string {
	var all [Count]string
	var tag []byte
	for n, found := int64(0), 0; found < Count; n++ {
		tag = strconv.AppendInt(tag[:0], n, 36)
		if s := Of(tag); all[s] == "" {
			all[s] = string(tag)
			found++
		}
	}
	return &all
})
