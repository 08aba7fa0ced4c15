package hash

import (
	"encoding/binary"
	"iter"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/packed"
)

// Elements lets the fields of hashes expire.
type Elements struct{}

// Feature implements shard.Elements.
func (Elements) Feature() shard.Features { return shard.FieldDeadlines }

// Rank implements shard.Elements.
func (Elements) Rank(small, field []byte) (rank int, found bool) { return rankOf(small, field) }

func rankOf(small, field []byte) (rank int, found bool) {
	for at := headerBytes; at < len(small); rank++ {
		stored, valueAt := packed.Next(small, at)
		if len(stored) == len(field) && packed.EndsWith(small, valueAt, field) {
			return rank, true
		}
		_, at = packed.Next(small, valueAt)
	}
	return 0, false
}

// Names implements shard.Elements.
func (Elements) Names(small []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for at := headerBytes; at < len(small); {
			var field []byte
			field, _, at = pairAt(small, at)
			if !yield(field) {
				return
			}
		}
	}
}

// AppendKept implements shard.Elements.
func (Elements) AppendKept(dst, small []byte, keep func(rank int) bool) []byte {
	start := len(dst)
	dst = packed.AppendKept(dst, small, headerBytes, 2, keep)
	if kept := dst[start:]; len(kept) > 0 {
		binary.LittleEndian.PutUint32(kept, header(kept)|header(small)&outgrown)
	}
	return dst
}

// Repack implements shard.RepackedElements.
func (Elements) Repack(cell *shard.Cell) {
	h := Of(cell, Limits{})
	if _, large := h.form(); large.Small() {
		h.repack(large)
	}
}
