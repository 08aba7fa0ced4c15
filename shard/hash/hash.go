// Package hash is the hash type: fields with values.
//
// A small hash is packed: a count of four bytes, then each field and its value
// as packed entries, oldest first. A hash that outgrows its [Limits] becomes a
// [dict.Dict], and stays one.
package hash

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/packed"
)

const (
	headerBytes = 4
	// maxPackedBytes keeps a packed hash within a record whatever the limits are.
	maxPackedBytes = 1 << 30
)

// Limits says how large a packed hash can be. Reading needs none.
type Limits struct {
	Entries    int // hash-max-listpack-entries
	ValueBytes int // hash-max-listpack-value, which bounds fields too
}

// Hash is a view of a hash, which may be empty. Slices that it returns are valid
// until its next change, and must not be passed to Set.
type Hash struct {
	holder draft.Holder
	limits Limits
}

// Of returns the hash in a cell, or in a draft to build one in bulk.
func Of(holder draft.Holder, limits Limits) Hash { return Hash{holder, limits} }

// Encoding returns the name that OBJECT ENCODING gives a hash.
func Encoding(holder draft.Holder) string {
	if holder.Object() != nil {
		return "hashtable"
	}
	if draft.Timed(holder) != nil {
		return "listpackex"
	}
	return "listpack"
}

// form returns the packed bytes, or the dictionary of a large hash.
func (h Hash) form() (small []byte, large *dict.Dict) {
	small = h.holder.Bytes()
	if len(small) == 0 {
		large, _ = h.holder.Object().(*dict.Dict)
	}
	return small, large
}

// Len returns the number of fields.
func (h Hash) Len() int {
	small, large := h.form()
	if large != nil {
		return large.Len()
	}
	return packedLen(small)
}

// Get returns the value of a field.
func (h Hash) Get(field []byte) (value []byte, found bool) {
	small, large := h.form()
	if large != nil {
		if draft.Masks(h.holder, field) {
			return nil, false
		}
		return large.Get(field)
	}
	at := find(small, field)
	if at == 0 {
		return nil, false
	}
	value, _ = packed.Next(small, at)
	return value, true
}

// Set gives a field a value and no deadline, and reports whether the field is new. It
// counts as a change even if the value is the same.
func (h Hash) Set(field, value []byte) (added bool) {
	added = h.Update(field, value)
	if cell := draft.Timed(h.holder); cell != nil && !added {
		cell.ClearElementDeadline(field)
	}
	return added
}

// Update is Set that keeps the field's deadline.
func (h Hash) Update(field, value []byte) (added bool) {
	small, large := h.form()
	if large == nil {
		at := find(small, field)
		length := packedLen(small)
		if at == 0 {
			length++
		}
		if length <= h.limits.Entries && max(len(field), len(value)) <= h.limits.ValueBytes &&
			len(small)+len(field)+len(value) <= maxPackedBytes {
			h.setPacked(small, at, field, value)
			return at == 0
		}
		large = h.convert()
	}
	h.holder.Touch()
	return large.Set(field, value)
}

// SetAll sets alternating fields and values, and returns how many fields are new.
func (h Hash) SetAll(pairs [][]byte) (added int) {
	h.expect(len(pairs) / 2)
	for i := 0; i < len(pairs); i += 2 {
		if h.Set(pairs[i], pairs[i+1]) {
			added++
		}
	}
	return added
}

// UpdateAll is SetAll that keeps deadlines.
func (h Hash) UpdateAll(pairs [][]byte) {
	h.expect(len(pairs) / 2)
	for i := 0; i < len(pairs); i += 2 {
		h.Update(pairs[i], pairs[i+1])
	}
}

// expect skips the packed form if it is too small for so many fields.
func (h Hash) expect(fields int) {
	if fields > h.limits.Entries && h.holder.Object() == nil {
		h.convert()
	}
}

// Delete removes a field, and reports whether it was there.
func (h Hash) Delete(field []byte) bool {
	cell := draft.Timed(h.holder)
	if cell == nil {
		return h.cut(field)
	}
	rank, isPacked := rankOf(cell.Bytes(), field)
	if !h.cut(field) {
		return false
	}
	if isPacked {
		cell.RemovedElements(rank, 1)
	} else {
		cell.ClearElementDeadline(field)
	}
	return true
}

// cut is Delete, but for the deadline.
func (h Hash) cut(field []byte) bool {
	small, large := h.form()
	if large != nil {
		deleted := large.Delete(field)
		if deleted {
			h.holder.Touch()
		}
		return deleted
	}
	at := find(small, field)
	if at == 0 {
		return false
	}
	if length := packedLen(small); length == 1 {
		h.holder.Splice(0, len(small), 0)
	} else {
		start := at - packed.Size(len(field))
		_, end := packed.Next(small, at)
		h.holder.Splice(start, end-start, 0)
		h.setPackedLen(length - 1)
	}
	return true
}

// setPacked replaces the value at an offset, or appends the pair if that is 0.
func (h Hash) setPacked(small []byte, at int, field, value []byte) {
	size := packed.Size(len(value))
	if at == 0 {
		length := packedLen(small)
		size += packed.Size(len(field))
		gap := h.holder.Splice(len(small), 0, max(headerBytes-len(small), 0)+size)
		gap = gap[len(gap)-size:]
		packed.Put(gap[packed.Put(gap, field):], value)
		h.setPackedLen(length + 1)
	} else if old, end := packed.Next(small, at); len(old) == len(value) {
		h.holder.Touch()
		copy(old, value)
	} else {
		packed.Put(h.holder.Splice(at, end-at, size), value)
	}
}

func (h Hash) convert() *dict.Dict {
	large := dict.New()
	for field, value := range h.All() {
		large.Set(field, value)
	}
	h.holder.SetObject(large)
	return large
}

func (h Hash) setPackedLen(length int) {
	binary.LittleEndian.PutUint32(h.holder.Bytes(), uint32(length))
}

func packedLen(small []byte) int {
	if len(small) == 0 {
		return 0
	}
	return int(binary.LittleEndian.Uint32(small))
}

// find returns the offset of a field's value, or 0.
func find(small, field []byte) int {
	for at := headerBytes; at < len(small); {
		stored, valueAt := packed.Next(small, at)
		if len(stored) == len(field) && packed.EndsWith(small, valueAt, field) {
			return valueAt
		}
		_, at = packed.Next(small, valueAt)
	}
	return 0
}
