package array

import (
	"encoding/binary"
	"iter"
	"math"

	"github.com/darterdb/darter/shard/draft"
)

// MaxIndex is the highest index, so that an array's length fits in 64 bits.
const MaxIndex uint64 = math.MaxUint64 - 1

// Holder is where an array lives: a cell or a draft.
type Holder interface {
	draft.Holder
	SetBytes(value []byte)
}

// Array is a view of the array in a holder. A missing key is an empty array.
// The values that it returns are valid until its next change.
type Array struct {
	holder Holder
	large  *large // nil if the array is small
}

// Of returns the view. To read a large array it does not use the holder again.
func Of(holder Holder) Array {
	l, _ := holder.Object().(*large)
	return Array{holder, l}
}

// Count returns the number of elements.
func (a *Array) Count() int {
	if a.large != nil {
		return a.large.count
	}
	return a.small().count
}

// Length returns one more than the highest index that is set, or 0.
func (a *Array) Length() uint64 {
	if l := a.large; l != nil {
		return l.at(l.find(MaxIndex)).last + 1
	}
	return a.small().run.seek(MaxIndex + 1).base
}

// Cursor returns the index for the next insertion. It is above MaxIndex if none is left.
func (a *Array) Cursor() uint64 {
	if a.large != nil {
		return a.large.cursor
	}
	return a.small().cursor
}

// SetCursor moves the cursor of an array that is not empty.
func (a *Array) SetCursor(cursor uint64) {
	if a.large != nil {
		a.large.cursor = cursor
		a.holder.Touch()
		return
	}
	binary.PutUvarint(a.holder.Splice(cursorOffset, a.small().runStart-cursorOffset, varintBytes(cursor)), cursor)
}

// Get returns the value at an index.
func (a *Array) Get(index uint64) (value []byte, found bool) {
	if l := a.large; l != nil {
		return l.at(l.find(index)).run.get(index)
	}
	return a.small().run.get(index)
}

// Set stores a value, which must not point into the array, and reports whether the index was unset.
func (a *Array) Set(index uint64, value []byte) (added bool) {
	if a.large == nil {
		s := a.small()
		if e := s.run.planSet(s.run.seek(index), index, value); e.fits(s.run, s.count) {
			a.editSmall(s, &e)
			return e.entries > 0
		}
		a.unpack(s)
	}
	added = a.large.set(index, value)
	a.holder.Touch()
	a.packIfShrunk()
	return added
}

// Delete unsets the indexes from low to high, and returns how many were set.
// An array that becomes empty forgets its cursor.
func (a *Array) Delete(low, high uint64) (deleted int) {
	if a.large == nil {
		s := a.small()
		e := s.run.planDelete(low, high)
		if e.entries < 0 {
			a.editSmall(s, &e)
		}
		return -e.entries
	}
	deleted = a.large.deleteRange(low, high)
	if deleted > 0 {
		a.holder.Touch()
		a.packIfShrunk()
	}
	return deleted
}

// Walk yields the elements from one index to another, downwards if the first is the higher.
// The array must not change meanwhile.
func (a *Array) Walk(from, to uint64) iter.Seq2[uint64, []byte] {
	return func(yield func(uint64, []byte) bool) { a.walk(from, to, yield) }
}

func (a *Array) walk(from, to uint64, yield func(uint64, []byte) bool) {
	switch {
	case a.large != nil && from <= to:
		a.large.ascend(from, to, yield)
	case a.large != nil:
		a.large.descend(to, from, yield)
	case from <= to:
		a.small().run.ascend(from, to, yield)
	default:
		a.small().run.descend(to, from, yield)
	}
}
