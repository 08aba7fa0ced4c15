package shard

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"

	"github.com/darterdb/darter/shard/record"
)

// The elements of a collection, such as a hash's fields, may have deadlines of their own. A
// record is "timed" for exactly as long as one has. Its value is then followed by the deadlines
// (see package record), and it is listed in a second table of its database, for active expiry.
//
// A packed collection has an array of deadlines, by the rank of each element in its bytes. Zero is
// no deadline, and the array may end early. A large collection has the handle of a timetable,
// which leads to the collection itself or to an index beside it.
//
// The types keep the deadlines in step as they add, move and remove elements. Nothing else
// has to know of them: opening a key removes or hides the elements that are due (overdue.go).

const (
	// MaxElementDeadline is the latest that an element can expire, in Unix milliseconds. It is Redis's limit.
	MaxElementDeadline = 1<<46 - 1

	deadlineBytes = 6
	// maxScratchBytes bounds each buffer that a shard keeps for the next use.
	maxScratchBytes = 64 << 10
)

// deadlineArray is the deadlines of a packed collection.
type deadlineArray []byte

func (a deadlineArray) len() int { return len(a) / deadlineBytes }

func (a deadlineArray) at(rank int) int64 {
	if rank >= a.len() {
		return 0
	}
	b := a[rank*deadlineBytes:]
	return int64(binary.LittleEndian.Uint32(b)) | int64(binary.LittleEndian.Uint16(b[4:]))<<32
}

func (a deadlineArray) set(rank int, deadline int64) {
	b := a[rank*deadlineBytes:]
	binary.LittleEndian.PutUint32(b, uint32(deadline))
	binary.LittleEndian.PutUint16(b[4:], uint16(deadline>>32))
}

// used returns the length without the zeros at the end.
func (a deadlineArray) used() int {
	return (len(bytes.TrimRight(a, "\x00")) + deadlineBytes - 1) / deadlineBytes
}

func (a deadlineArray) soonest() int64 {
	soonest := int64(math.MaxInt64)
	for rank := range a.len() {
		if deadline := a.at(rank); deadline != 0 {
			soonest = min(soonest, deadline)
		}
	}
	return soonest
}

// Timed reports whether any element of the value has a deadline.
func (c *Cell) Timed() bool { return c.ref != 0 && c.rec.Timed() }

func (c *Cell) deadlineArray() deadlineArray { return c.rec.ElementDeadlines() }

func timetableHandle(rec record.Record) uint32 {
	return binary.LittleEndian.Uint32(rec.ElementDeadlines())
}

// timetable returns that of a large value that is timed, or else nil.
func (c *Cell) timetable() *timetable {
	if !c.Timed() || c.rec.Flags()&record.Object == 0 {
		return nil
	}
	return c.shard.objects.slots[timetableHandle(c.rec)].object.(*timetable)
}

// ownCopy copies a name that is to be passed through an interface. The original
// would move to the heap, even for callers whose collections have no deadlines.
func (e *elementExpiry) ownCopy(name []byte) []byte {
	if len(name) > maxScratchBytes {
		return bytes.Clone(name)
	}
	e.name = append(e.name[:0], name...)
	return e.name
}

// ElementDeadline returns when an element expires, or 0 if it never does or is missing.
func (c *Cell) ElementDeadline(name []byte) int64 {
	if !c.Timed() {
		return 0
	}
	name = c.shard.elements.ownCopy(name)
	if t := c.timetable(); t != nil {
		return t.Deadline(name)
	}
	if rank, found := elementsOf[c.kind].Rank(c.Bytes(), name); found {
		return c.deadlineArray().at(rank)
	}
	return 0
}

// DeadlineAt is ElementDeadline for the element with a rank in a packed collection that is timed.
func (c *Cell) DeadlineAt(rank int) int64 { return c.deadlineArray().at(rank) }

// SoonestElementDeadline returns the least of the deadlines of a timed value.
func (c *Cell) SoonestElementDeadline() int64 {
	if t := c.timetable(); t != nil {
		return t.Soonest()
	}
	return c.deadlineArray().soonest()
}

// ElementDeadlines yields the elements of a timed value that have a deadline, but for the first few.
func (c *Cell) ElementDeadlines(skip int) iter.Seq2[[]byte, int64] {
	if t := c.timetable(); t != nil {
		return t.from(skip)
	}
	return func(yield func([]byte, int64) bool) {
		deadlines, rank, seen := c.deadlineArray(), 0, 0
		for name := range elementsOf[c.kind].Names(c.Bytes()) {
			deadline := deadlines.at(rank)
			rank++
			if deadline == 0 {
				continue
			}
			seen++
			if seen > skip && !yield(name, deadline) {
				return
			}
		}
	}
}

// SetElementDeadline sets when an existing element expires, from 1 to MaxElementDeadline.
func (c *Cell) SetElementDeadline(name []byte, deadline int64) {
	name = c.shard.elements.ownCopy(name)
	c.Touch()
	if c.Object() != nil {
		if !c.Timed() {
			c.attachTimetable(newTimetable(c.kind, c.Object()), deadline)
		}
		c.timetable().SetDeadline(name, deadline)
	} else {
		rank, _ := elementsOf[c.kind].Rank(c.Bytes(), name)
		if !c.Timed() {
			c.startTiming((rank+1)*deadlineBytes, deadline)
		} else if rank >= c.deadlineArray().len() {
			c.resizeDeadlines(rank + 1)
		}
		c.deadlineArray().set(rank, deadline)
	}
	if deadline < c.rec.Soonest() {
		c.setSoonest(deadline)
	}
}

// ClearElementDeadline makes an element permanent, and reports whether it had a
// deadline. A type also calls it after it removes an element from a large value.
func (c *Cell) ClearElementDeadline(name []byte) (had bool) {
	if !c.Timed() {
		return false
	}
	name = c.shard.elements.ownCopy(name)
	if t := c.timetable(); t != nil {
		had = t.ClearDeadline(name)
		if had {
			c.Touch()
		}
		if t.Timed() == 0 {
			c.stopTiming()
		}
		return had
	}
	rank, found := elementsOf[c.kind].Rank(c.Bytes(), name)
	if !found || c.deadlineArray().at(rank) == 0 {
		return false
	}
	c.Touch()
	c.deadlineArray().set(rank, 0)
	c.trimDeadlines()
	return true
}

// RemovedElements tells a timed, packed value that n elements from a rank on have just been cut out of its bytes.
func (c *Cell) RemovedElements(rank, n int) {
	deadlines := c.deadlineArray()
	after := deadlines[min(rank*deadlineBytes, len(deadlines)):]
	moved := copy(after, after[min(n*deadlineBytes, len(after)):])
	clear(after[moved:])
	c.trimDeadlines()
}

// MoveElement runs a change that moves an element of a timed, packed value from one rank to another, which
// it returns. Length is that of the collection afterwards. A new element moves from the last rank.
func (c *Cell) MoveElement(length, from int, change func() (to int)) {
	// This comes first, so that running out of memory cannot leave the two out of step.
	if c.deadlineArray().len() < length {
		c.resizeDeadlines(length)
	}
	to := change()
	deadlines := c.deadlineArray()
	deadline := deadlines.at(from)
	if from < to {
		copy(deadlines[from*deadlineBytes:to*deadlineBytes], deadlines[(from+1)*deadlineBytes:])
	} else {
		copy(deadlines[(to+1)*deadlineBytes:], deadlines[to*deadlineBytes:from*deadlineBytes])
	}
	deadlines.set(to, deadline)
}

func (c *Cell) trimDeadlines() {
	deadlines := c.deadlineArray()
	if used := deadlines.used(); used == 0 {
		c.stopTiming()
	} else if used < deadlines.len() {
		c.resizeDeadlines(used)
	}
}

// setSoonest tells active expiry when to look at a timed key again.
func (c *Cell) setSoonest(soonest int64) {
	c.rec.SetSoonest(soonest)
	c.db.timed.Replace(c.hash, c.ref, c.ref, soonest)
}

// startTiming gives a value that is not timed so many bytes for deadlines, all zero.
func (c *Cell) startTiming(size int, soonest int64) {
	timed := c.db.timedTable(c.shard)
	timed.Reserve(c.hash)
	value := c.rec.Value()
	clear(c.reshape(c.flags()|record.Timed, value, size+record.FooterBytes, nil, c.rec.Deadline())[len(value):])
	c.rec.SetElementDeadlineBytes(size)
	c.rec.SetSoonest(soonest)
	timed.Insert(c.hash, c.ref, soonest)
	c.db.features.add(elementsOf[c.kind].Feature(), 1)
}

// resizeDeadlines gives the array of a timed, packed value a length. New deadlines are zero.
func (c *Cell) resizeDeadlines(length int) {
	all, size := c.rec.Value(), length*deadlineBytes
	footer := len(all) - record.FooterBytes
	end := footer - len(c.deadlineArray()) + size
	kept := min(footer, end)
	clear(c.reshape(c.flags(), all[:kept], end-kept, all[footer:], c.rec.Deadline())[kept:end])
	c.rec.SetElementDeadlineBytes(size)
}

func (c *Cell) stopTiming() {
	c.reshapeUntimed(c.flags()&^record.Timed, c.rec.TimedValue(), 0, c.rec.Deadline())
}

// reshapeUntimed is reshape for a timed record that is to lose its deadlines.
func (c *Cell) reshapeUntimed(flags record.Flags, head []byte, gap int, deadline int64) []byte {
	ref, kind := c.ref, Kind(c.rec.Kind())
	isLarge, handle := c.rec.Flags()&record.Object != 0, uint32(0)
	if isLarge {
		handle = timetableHandle(c.rec)
	}
	value := c.reshape(flags, head, gap, nil, deadline)
	c.db.removeTimed(c.hash, ref, kind)
	if isLarge {
		c.shard.objects.remove(handle)
	}
	return value
}

func (c *Cell) attachTimetable(t *timetable, soonest int64) {
	c.startTiming(handleBytes, soonest)
	binary.LittleEndian.PutUint32(c.rec.ElementDeadlines(), c.shard.objects.add(t))
}

// convertTimed is SetObject for a packed collection that is timed.
func (c *Cell) convertTimed(object Object) {
	t := newTimetable(c.kind, object)
	for name, deadline := range c.ElementDeadlines(0) {
		t.SetDeadline(name, deadline)
	}
	c.setObject(c.kind, object, c.Deadline())
	c.attachTimetable(t, t.Soonest())
}

// Repack replaces a large collection with a packed one of the same elements, which keep their deadlines.
// It may append to the packed bytes.
func (c *Cell) Repack(packed []byte) {
	t := c.timetable()
	if t == nil {
		c.SetBytes(packed)
		return
	}
	var deadlines deadlineArray
	for name := range elementsOf[c.kind].Names(packed) {
		deadlines = append(deadlines, make([]byte, deadlineBytes)...)
		deadlines.set(deadlines.len()-1, t.Deadline(name))
	}
	size := deadlines.used() * deadlineBytes
	packed = record.AppendFooter(append(packed, deadlines[:size]...), size, c.rec.Soonest())
	collection, timetable := handleOf(c.rec), timetableHandle(c.rec)
	copy(c.reshape(c.flags()&^record.Object, nil, len(packed), nil, c.rec.Deadline()), packed)
	c.shard.objects.remove(collection)
	c.shard.objects.remove(timetable)
}

// NewDeadlines returns an empty index for a collection that belongs to no key yet, or nil if the kind
// keeps no index beside its large form. [AdoptDeadlines] later gives it to the key.
func NewDeadlines(kind Kind) Deadlines {
	if _, isIndexed := elementsOf[kind].(IndexedElements); !isIndexed {
		return nil
	}
	return newTimetable(kind, nil)
}

// AdoptDeadlines gives a value that has just been stored what NewDeadlines returned for it,
// which must have a deadline by now. For a large value that takes constant time.
func AdoptDeadlines(c *Cell, deadlines Deadlines) {
	if c.Object() != nil {
		c.attachTimetable(deadlines.(*timetable), deadlines.Soonest())
		return
	}
	for name, deadline := range deadlines.Before(math.MaxInt64) {
		c.SetElementDeadline(name, deadline)
	}
}

// takeDeadlines follows the copying or moving of a timed value.
func (c *Cell) takeDeadlines(source *Cell, copied bool) {
	switch t := source.timetable(); {
	case t == nil:
		c.startTiming(len(source.deadlineArray()), source.rec.Soonest())
		copy(c.deadlineArray(), source.deadlineArray())
	case copied:
		c.attachTimetable(t.cloneFor(c.Object()), source.rec.Soonest())
	default:
		c.attachTimetable(t, source.rec.Soonest())
	}
}
