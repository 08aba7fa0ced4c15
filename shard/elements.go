package shard

import (
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/table"
)

// Elements is what a shard needs of a type whose elements may expire (deadlines.go).
// The large form of such a type is a [Collection].
type Elements interface {
	// Feature returns what a value with deadlines counts as.
	Feature() Features
	// Rank returns how many elements come before one in a packed value.
	Rank(packed, name []byte) (rank int, found bool)
	// Names yields the elements of a packed value by rank. Each is valid until the next.
	Names(packed []byte) iter.Seq[[]byte]
	// AppendKept appends a packed value with only the elements that pass a test, or nothing if none does.
	AppendKept(dst, packed []byte, keep func(rank int) bool) []byte
}

// IndexedElements are those of a type whose large form is not its own [Deadlines].
type IndexedElements interface {
	// NewIndex returns an empty index for the deadlines of a large value.
	NewIndex() DeadlineIndex
}

// RepackedElements are those of a type whose large form is packed again when expiry has left little of it.
type RepackedElements interface {
	// Repack calls [Cell.Repack], if the cell's large value is better off packed.
	Repack(cell *Cell)
}

// elementsOf changes only while the program's packages are initialized.
var elementsOf [Kinds]Elements

// DefineElements lets the elements of a kind expire. Registering a value type calls it.
func DefineElements(kind Kind, elements Elements) { elementsOf[kind] = elements }

// Collection is an Object of named elements. An element's payload is whatever else it has, such as a score.
type Collection interface {
	Object
	// Get returns a payload, which is valid until the next call.
	Get(name []byte) (payload []byte, found bool)
	Set(name, payload []byte) (added bool)
	Delete(name []byte) bool
}

// Deadlines are those of the elements of a large collection.
// A collection that is its own Deadlines forgets that of an element which it deletes.
type Deadlines interface {
	// Deadline returns 0 for an element that has none, or is missing.
	Deadline(name []byte) int64
	SetDeadline(name []byte, deadline int64)
	// ClearDeadline reports whether there was one.
	ClearDeadline(name []byte) (had bool)
	// Timed returns how many elements have a deadline.
	Timed() int
	// Soonest returns the least deadline, or a time that never comes if there is none.
	Soonest() int64
	// Latest returns a time that no deadline is after.
	Latest() int64
	// Before yields the elements whose deadlines are before a time, in any order.
	Before(limit int64) iter.Seq2[[]byte, int64]
}

// DeadlineIndex maps the names of elements to their deadlines, and keeps them in that order.
type DeadlineIndex interface {
	Object
	// Get returns 0 for a name that is missing.
	Get(name []byte) int64
	Set(name []byte, deadline int64)
	Remove(name []byte) bool
	// From yields the names from a rank on, soonest first.
	From(rank int) iter.Seq2[[]byte, int64]
	// Freeze is as [Cell.FreezeElementDeadlines].
	Freeze(pieces *frozen.Value) iter.Seq2[[]byte, int64]
}

// timetable is the deadlines of a large collection.
type timetable struct {
	Deadlines
	// index is nil if the collection is its own Deadlines.
	index DeadlineIndex
	// hidden has the overdue elements that were taken out of the collection, and of
	// the index, for readers under Hide. Any other use of the key first puts them back.
	hidden []hiddenElement
}

type hiddenElement struct {
	name, payload []byte
	deadline      int64
}

func newTimetable(kind Kind, collection Object) *timetable {
	if own, ok := collection.(Deadlines); ok {
		return &timetable{Deadlines: own}
	}
	index := elementsOf[kind].(IndexedElements).NewIndex()
	return &timetable{Deadlines: indexed{index}, index: index}
}

// Len implements Object.
func (t *timetable) Len() int { return t.Timed() }

// Bytes implements Object.
func (t *timetable) Bytes() int {
	if t.index == nil {
		return int(unsafe.Sizeof(*t))
	}
	return int(unsafe.Sizeof(*t)) + t.index.Bytes()
}

// Clone implements Object. A collection that is its own Deadlines is not copied with it: see cloneFor.
func (t *timetable) Clone() Object {
	clone := &timetable{Deadlines: t.Deadlines, hidden: slices.Clone(t.hidden)}
	if t.index != nil {
		clone.index = t.index.Clone().(DeadlineIndex)
		clone.Deadlines = indexed{clone.index}
	}
	return clone
}

// cloneFor returns the timetable for a copy of the collection.
func (t *timetable) cloneFor(collection Object) *timetable {
	clone := t.Clone().(*timetable)
	if t.index == nil {
		clone.Deadlines = collection.(Deadlines)
	}
	return clone
}

// from yields the elements that have a deadline, but for the first few. Only an index skips them quickly.
func (t *timetable) from(skip int) iter.Seq2[[]byte, int64] {
	if t.index != nil {
		return t.index.From(skip)
	}
	return func(yield func([]byte, int64) bool) {
		seen := 0
		for name, deadline := range t.Before(math.MaxInt64) {
			seen++
			if seen > skip && !yield(name, deadline) {
				return
			}
		}
	}
}

// indexed is the Deadlines that a DeadlineIndex holds.
type indexed struct{ index DeadlineIndex }

func (x indexed) Deadline(name []byte) int64 { return x.index.Get(name) }

func (x indexed) SetDeadline(name []byte, deadline int64) { x.index.Set(name, deadline) }

func (x indexed) ClearDeadline(name []byte) (had bool) { return x.index.Remove(name) }

func (x indexed) Timed() int { return x.index.Len() }

func (x indexed) Soonest() int64 { return x.deadlineAt(0) }

func (x indexed) Latest() int64 { return x.deadlineAt(max(x.index.Len()-1, 0)) }

func (x indexed) Before(limit int64) iter.Seq2[[]byte, int64] {
	return func(yield func([]byte, int64) bool) {
		for name, deadline := range x.index.From(0) {
			if deadline >= limit || !yield(name, deadline) {
				return
			}
		}
	}
}

// deadlineAt returns the deadline with a rank, or a time that never comes if there is none.
func (x indexed) deadlineAt(rank int) int64 {
	for _, deadline := range x.index.From(rank) {
		return deadline
	}
	return math.MaxInt64
}

// timedTable returns the table of a database's timed records, which it has only once there has been one.
func (d *database) timedTable(s *Shard) *table.Table {
	if d.timed == nil {
		d.timed = table.NewOfTimed(s.arena, s.options.Seed)
	}
	return d.timed
}

func (d *database) removeTimed(hash uint64, ref arena.Ref, kind Kind) {
	d.timed.Remove(hash, ref)
	d.features.add(elementsOf[kind].Feature(), -1)
}

// TimedKeys returns how many keys of a database have elements with deadlines.
func (s *Shard) TimedKeys(db int) int {
	if timed := s.database(db).timed; timed != nil {
		return timed.Len()
	}
	return 0
}
