//go:build !purego

package crc

import (
	"encoding/binary"

	"golang.org/x/sys/cpu"
)

const blockBytes = 64

// factors carry the two halves of a 16-byte lane forward by one block. Each is one
// degree short, because a carry-less product of reflected numbers gains one.
var factors = [2]uint64{shift(1<<63, 8*blockBytes+63), shift(1<<63, 8*blockBytes-1)}

// fold replaces block with one that has the same sum as block followed by data,
// which is one or more whole blocks.
//
//go:noescape
func fold(block *[blockBytes]byte, data []byte, factors *[2]uint64)

// byFolding sums the whole blocks of data by carry-less multiplication, and returns the rest.
func byFolding(sum uint64, data []byte) (uint64, []byte) {
	if len(data) < 2*blockBytes || !cpu.X86.HasPCLMULQDQ {
		return sum, data
	}
	block, end := [blockBytes]byte(data), len(data)&^(blockBytes-1)
	binary.LittleEndian.PutUint64(block[:], sum^binary.LittleEndian.Uint64(data))
	fold(&block, data[blockBytes:end], &factors)
	return byTable(0, block[:]), data[end:]
}
