package array

import "github.com/darterdb/darter/shard/draft"

// Push writes a value at the cursor of a ring with size slots, and returns its index.
// The caller has called FitRing with that size.
func (a *Array) Push(size uint64, value []byte) (index uint64) {
	index = a.Cursor() % size
	a.Set(index, value)
	a.SetCursor(index + 1)
	return index
}

// FitRing prepares the array to be a ring with size slots. Nothing records a ring's size, so the
// array's length stands for the old one. If the ring shrinks, or grows after it has wrapped around,
// its newest elements move to the indexes from 0 on, oldest first. An unset index ends those that are kept.
func (a *Array) FitRing(size uint64) {
	length, cursor := a.Length(), a.Cursor()
	hasWrapped := 0 < cursor && cursor < length
	if size == length || size > length && !hasWrapped {
		return
	}
	newest := length - 1
	if cursor > 0 {
		newest = (cursor - 1) % length
	}
	limit := min(size, length)
	recent, older := a.unbrokenBelow(newest, limit), uint64(0)
	if recent == newest+1 {
		older = a.unbrokenBelow(length-1, limit-recent)
	}

	var rebuilt draft.Draft
	ring := Of(&rebuilt)
	ring.appendFrom(a, length-older, older)
	ring.appendFrom(a, newest+1-recent, recent)
	if ring.large != nil {
		a.holder.SetObject(ring.large)
	} else {
		a.holder.SetBytes(rebuilt.Bytes())
	}
	a.large = ring.large
}

// unbrokenBelow counts the set indexes from one downwards, until an unset one or a limit.
func (a *Array) unbrokenBelow(start, limit uint64) (count uint64) {
	for index := range a.Walk(start, 0) {
		if count == limit || index != start-count {
			break
		}
		count++
	}
	return count
}

// appendFrom writes adjacent elements of another array at the cursor.
func (a *Array) appendFrom(source *Array, start, count uint64) {
	if count == 0 {
		return
	}
	for _, value := range source.Walk(start, start+count-1) {
		a.Push(MaxIndex, value)
	}
}
