package replication

import (
	"crypto/rand"
	"encoding/hex"
	"sort"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/order"
)

const (
	idLength = 40
	// offsetBits bounds an offset that comes from outside, so that no sum overflows.
	offsetBits = 59
)

var noID = strings.Repeat("0", idLength)

func newID() string {
	var id [idLength / 2]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

// history is the stream that the keys are the result of.
type history struct {
	stream
	id string
	// The stream was previousID's up to previousEnd.
	previousID  string
	previousEnd int64
	// active says that the stream has every change to the keys. It does not on a
	// primary that has had no replica, or on a replica that has yet to sync.
	active bool
	marks  []mark
}

// mark is the end of a round in the stream.
type mark struct {
	offset   int64
	position order.Position
	time     time.Time
}

// maxMarks are kept. Answers about older rounds use the oldest, so they may be too late but never too early.
const maxMarks = 4096

func newHistory(id string, offset int64, active bool) history {
	return history{stream: streamAt(offset), id: id, previousID: noID, previousEnd: -2, active: active}
}

// rename gives the stream a new id from here on.
func (h *history) rename(id string) { h.previousID, h.previousEnd, h.id = h.id, h.end, id }

// shares reports whether the stream with an id is this one, up to an offset.
func (h *history) shares(id string, offset int64) bool {
	return h.active && (id == h.id || id == h.previousID && offset <= h.previousEnd)
}

// mark notes that the stream now has the effects before a position.
func (h *history) mark(position order.Position, now time.Time) {
	h.marks = append(h.marks[max(len(h.marks)-maxMarks, 0):], mark{h.end, position, now})
}

// offsetOf returns an offset by which the stream has the effects at a position that it has passed.
func (h *history) offsetOf(position order.Position) int64 {
	if i := sort.Search(len(h.marks), func(i int) bool { return h.marks[i].position > position }); i < len(h.marks) && position > 0 {
		return h.marks[i].offset
	}
	return 0
}

// timeAfter returns when the first round after an offset was added, or zero if none has been.
func (h *history) timeAfter(offset int64) time.Time {
	if i := sort.Search(len(h.marks), func(i int) bool { return h.marks[i].offset > offset }); i < len(h.marks) {
		return h.marks[i].time
	}
	return time.Time{}
}
