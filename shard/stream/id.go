package stream

import (
	"math"
	"strconv"
)

// ID identifies an entry, by a time in Unix milliseconds and a sequence number.
type ID struct{ Ms, Seq uint64 }

// MaxID is the greatest ID. The least is the zero ID, which no entry has.
var MaxID = ID{math.MaxUint64, math.MaxUint64}

// MaxIDText is the length of the longest ID in text.
const MaxIDText = 41

// IsZero reports whether the ID is 0-0.
func (id ID) IsZero() bool { return id == ID{} }

// Less reports whether the ID comes before another.
func (id ID) Less(other ID) bool {
	return id.Ms < other.Ms || id.Ms == other.Ms && id.Seq < other.Seq
}

// Next returns the following ID. After MaxID it wraps around, and reports false.
func (id ID) Next() (ID, bool) {
	id.Seq++
	if id.Seq == 0 {
		id.Ms++
	}
	return id, !id.IsZero()
}

// Previous returns the preceding ID. Before 0-0 it wraps around, and reports false.
func (id ID) Previous() (ID, bool) {
	id.Seq--
	if id.Seq == math.MaxUint64 {
		id.Ms--
	}
	return id, id != MaxID
}

// Append appends the ID as text.
func (id ID) Append(dst []byte) []byte {
	return strconv.AppendUint(append(strconv.AppendUint(dst, id.Ms, 10), '-'), id.Seq, 10)
}
