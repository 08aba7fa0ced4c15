package hash

import (
	"iter"
	"math/rand/v2"

	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
)

// All yields every field and its value. The hash must not change meanwhile.
func (h Hash) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		small, large := h.form()
		if large != nil {
			large.All()(yield)
			return
		}
		for at := headerBytes; at < len(small); {
			var field, value []byte
			field, value, at = pairAt(small, at)
			if !yield(field, value) {
				return
			}
		}
	}
}

// Freeze is [dict.Dict.Freeze], for a large hash.
func (h Hash) Freeze(pieces *frozen.Value) dict.Frozen {
	_, large := h.form()
	return large.Freeze(pieces)
}

// Scan is [dict.Dict.Scan]. It visits all of a packed hash in one call.
func (h Hash) Scan(cursor uint64, count int, visit func(field, value []byte)) uint64 {
	if _, large := h.form(); large != nil {
		return large.Scan(cursor, count, visit)
	}
	for field, value := range h.All() {
		visit(field, value)
	}
	return 0
}

// Sample visits count different fields chosen at random, or all if there are no
// more than that.
func (h Hash) Sample(count int, visit func(field, value []byte)) {
	small, large := h.form()
	if large != nil {
		large.Sample(count, visit)
		return
	}
	lottery := dict.Lottery{Winners: count, Entrants: packedLen(small)}
	for field, value := range h.All() {
		if lottery.Draw() {
			visit(field, value)
		}
		if lottery.Winners == 0 {
			return
		}
	}
}

// Draws yields random fields of a hash that is not empty, without end.
func (h Hash) Draws() iter.Seq2[[]byte, []byte] {
	return func(yield func(field, value []byte) bool) {
		small, large := h.form()
		if large != nil {
			for yield(large.Random()) {
			}
			return
		}
		offsets := make([]int, 0, packedLen(small))
		for at := headerBytes; at < len(small); _, _, at = pairAt(small, at) {
			offsets = append(offsets, at)
		}
		for {
			if field, value, _ := pairAt(small, offsets[rand.IntN(len(offsets))]); !yield(field, value) {
				return
			}
		}
	}
}

func pairAt(small []byte, at int) (field, value []byte, next int) {
	field, at = packed.Next(small, at)
	value, next = packed.Next(small, at)
	return field, value, next
}
