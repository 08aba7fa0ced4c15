// Package hash is the hash type: fields with values.
//
// A small hash is packed: a header of four bytes, then each field and its value as packed
// entries, oldest first. The header has the count of fields, and a bit that says that the hash
// has been beyond its [Limits]. Such a hash is a [dict.Dict] for as long as its size calls for one.
package hash

import (
	"encoding/binary"

	"github.com/darterdb/darter/shard/dict"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/packed"
)

const (
	headerBytes = 4
	// outgrown is the header's bit.
	outgrown = 1 << 31
	// maxPackedBytes keeps a packed hash within a record whatever the limits are.
	maxPackedBytes = 1 << 30
)

// Limits says how large a hash can be and still be called a listpack, which keeps its order. Reading needs none.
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
	if holder.Object() != nil || header(holder.Bytes())&outgrown != 0 {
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
			header(small)&outgrown == 0 && len(small)+len(field)+len(value) <= maxPackedBytes {
			h.setPacked(small, at, field, value)
			return at == 0
		}
		if !dict.Needed(length, sizeWith(small, at, field, value)) {
			h.setPacked(small, at, field, value)
			h.setHeader(outgrown | uint32(length))
			return at == 0
		}
		large = h.convert()
	}
	h.holder.Touch()
	added = large.Set(field, value)
	if large.Small() {
		h.repack(large)
	}
	return added
}

// sizeWith returns about how many bytes a packed hash has after setPacked.
func sizeWith(small []byte, at int, field, value []byte) int {
	if at == 0 {
		return len(small) + len(field) + len(value)
	}
	old, _ := packed.Next(small, at)
	return len(small) - len(old) + len(value)
}

// SetAll sets alternating fields and values, and returns how many fields are new.
func (h Hash) SetAll(pairs [][]byte) (added int) {
	h = h.expecting(len(pairs) / 2)
	for i := 0; i < len(pairs); i += 2 {
		if h.Set(pairs[i], pairs[i+1]) {
			added++
		}
	}
	return added
}

// UpdateAll is SetAll that keeps deadlines.
func (h Hash) UpdateAll(pairs [][]byte) {
	h = h.expecting(len(pairs) / 2)
	for i := 0; i < len(pairs); i += 2 {
		h.Update(pairs[i], pairs[i+1])
	}
}

// expecting returns a view whose limits are outgrown at once, if they are too small for so many fields.
func (h Hash) expecting(fields int) Hash {
	if fields > h.limits.Entries {
		h.limits.Entries = 0
	}
	return h
}

// Delete removes a field, and reports whether it was there.
func (h Hash) Delete(field []byte) bool {
	small, large := h.form()
	if large != nil {
		return h.deleteLarge(large, field)
	}
	cell := draft.Timed(h.holder)
	if cell == nil {
		return h.cut(small, field)
	}
	rank, found := rankOf(small, field)
	if found {
		h.cut(small, field)
		cell.RemovedElements(rank, 1)
	}
	return found
}

func (h Hash) deleteLarge(large *dict.Dict, field []byte) bool {
	if !large.Delete(field) {
		return false
	}
	h.holder.Touch()
	if cell := draft.Timed(h.holder); cell != nil {
		cell.ClearElementDeadline(field)
	}
	if large.Small() {
		h.repack(large)
	}
	return true
}

// cut is Delete for a packed hash, but for the deadline.
func (h Hash) cut(small, field []byte) bool {
	at := find(small, field)
	if at == 0 {
		return false
	}
	if before := header(small); packedLen(small) == 1 {
		h.holder.Splice(0, len(small), 0)
	} else {
		start := at - packed.Size(len(field))
		_, end := packed.Next(small, at)
		h.holder.Splice(start, end-start, 0)
		h.setHeader(before - 1)
	}
	return true
}

// setPacked replaces the value at an offset, or appends the pair if that is 0.
func (h Hash) setPacked(small []byte, at int, field, value []byte) {
	size := packed.Size(len(value))
	if at == 0 {
		before := header(small)
		size += packed.Size(len(field))
		gap := h.holder.Splice(len(small), 0, max(headerBytes-len(small), 0)+size)
		gap = gap[len(gap)-size:]
		packed.Put(gap[packed.Put(gap, field):], value)
		h.setHeader(before + 1)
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

// repack leaves an empty dictionary as it is, for its key to be deleted.
func (h Hash) repack(large *dict.Dict) {
	if large.Len() == 0 {
		return
	}
	small := binary.LittleEndian.AppendUint32(nil, outgrown|uint32(large.Len()))
	for field, value := range large.All() {
		small = packed.Append(packed.Append(small, field), value)
	}
	h.holder.Repack(small)
}

func (h Hash) setHeader(header uint32) { binary.LittleEndian.PutUint32(h.holder.Bytes(), header) }

func header(small []byte) uint32 {
	if len(small) < headerBytes {
		return 0
	}
	return binary.LittleEndian.Uint32(small)
}

func packedLen(small []byte) int { return int(header(small) &^ outgrown) }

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
