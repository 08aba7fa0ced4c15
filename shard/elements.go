package shard

import (
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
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
	// NewIndex returns an empty index for the deadlines of a large value.
	NewIndex() DeadlineIndex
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

// DeadlineIndex maps the names of elements to their deadlines, and keeps them in that order.
type DeadlineIndex interface {
	Object
	// Get returns 0 for a name that is missing.
	Get(name []byte) int64
	Set(name []byte, deadline int64)
	Remove(name []byte) bool
	// From yields the names from a rank on, soonest first.
	From(rank int) iter.Seq2[[]byte, int64]
}

// timetable is the deadlines of a large collection.
type timetable struct {
	DeadlineIndex
	// hidden has the overdue elements that were taken out of the collection, and of
	// the index, for readers under Hide. Any other use of the key first puts them back.
	hidden []hiddenElement
}

type hiddenElement struct {
	name, payload []byte
	deadline      int64
}

// Bytes implements Object.
func (t *timetable) Bytes() int { return int(unsafe.Sizeof(*t)) + t.DeadlineIndex.Bytes() }

// Clone implements Object.
func (t *timetable) Clone() Object {
	return &timetable{t.DeadlineIndex.Clone().(DeadlineIndex), slices.Clone(t.hidden)}
}

// deadlineAt returns the deadline with a rank, or a time that never comes if there is none.
func (t *timetable) deadlineAt(rank int) int64 {
	for _, deadline := range t.From(rank) {
		return deadline
	}
	return math.MaxInt64
}

func (t *timetable) soonest() int64 { return t.deadlineAt(0) }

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
