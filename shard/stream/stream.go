package stream

import (
	"errors"
	"unsafe"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/pagepool"
	"github.com/darterdb/darter/shard/prefetch"
)

// maxReserve bounds the room that a new node takes in advance.
const maxReserve = 4096

// Errors of adding an entry, which then changes nothing.
var (
	ErrOrder    = errors.New("stream IDs are out of order")
	ErrFields   = errors.New("a stream entry needs names and values in pairs")
	ErrTooLarge = errors.New("a stream entry cannot exceed 1 GB")
)

// History is what a stream remembers of entries that may be gone.
type History struct {
	// LastID is below the ID of every future entry, and not below any present one.
	LastID ID
	// MaxDeleted is the greatest ID that Delete has removed. Trimming leaves it.
	MaxDeleted ID
	// Added counts all the entries ever added.
	Added uint64
}

// Stream is the value of a stream key.
type Stream struct {
	nodes   sorted[ID, node]
	length  int
	history History
	meter   meter
	groups  sorted[name, *Group]

	producers *Producers
	released  int // the pending entries of all groups that have no owner
}

// New returns an empty stream, for Cell.SetObject.
func New() *Stream { return &Stream{meter: meter{bytes: sizeOf[Stream]()}} }

// Encoding returns the name that OBJECT ENCODING gives every stream.
func Encoding(*shard.Cell) string { return "stream" }

// Features is the stream type's shard.FeaturesFunc.
func Features(_ []byte, object shard.Object) (features shard.Features) {
	s, ok := object.(*Stream)
	if ok && s.producers.InUse() {
		features |= shard.StreamProducers
	}
	if ok && s.released > 0 {
		features |= shard.StreamNacks
	}
	return features
}

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// Bytes returns the memory of the stream and its groups.
func (s *Stream) Bytes() int { return s.meter.bytes }

// Warm implements shard.Warmer, for adding and trimming.
func (s *Stream) Warm() {
	const entryBytes = 96
	if tail := s.nodes.last(); tail != nil {
		data := tail.value.data
		prefetch.Bytes(data[:1])
		prefetch.Bytes(data[len(data)-1 : min(len(data)+entryBytes, cap(data))])
		prefetch.Line(unsafe.Pointer(&s.nodes.first().value.live))
	}
}

// Clone returns a copy of the stream and its groups.
func (s *Stream) Clone() shard.Object {
	clone := New()
	clone.length, clone.history = s.length, s.history
	s.nodes.ascend(ID{}, func(base ID, n node) bool {
		clone.bundleTail()
		clone.appendCopy(base, n)
		return true
	})
	for group := range s.Groups(nil) {
		group.copyTo(clone)
	}
	if s.producers != nil {
		s.producers.copyTo(clone)
	}
	return clone
}

// appendCopy adds a node with a copy of another's bytes.
func (s *Stream) appendCopy(base ID, n node) {
	n.data = pagepool.Clone(n.data)
	n.piece = 0
	n.sharing = alone
	n.offset = 0
	s.meter.add(cap(n.data))
	s.nodes.put(&s.meter, base, n)
}

// History returns the stream's history.
func (s *Stream) History() History { return s.history }

// SetHistory replaces the history. It returns ErrOrder if an entry lies beyond LastID.
func (s *Stream) SetHistory(history History) error {
	if last, ok := s.Last(); ok && history.LastID.Less(last.ID) {
		return ErrOrder
	}
	s.history = history
	return nil
}

// Add appends an entry. Fields alternate names and values.
func (s *Stream) Add(id ID, fields [][]byte, limits Limits) error {
	return s.add(id, fields, limits, false)
}

// Load is Add for a saved stream, whose nodes end where they ended before.
func (s *Stream) Load(id ID, fields [][]byte, startsNode bool) error {
	return s.add(id, fields, Limits{}, startsNode)
}

func (s *Stream) add(id ID, fields [][]byte, limits Limits, startsNode bool) error {
	size := 0
	for _, field := range fields {
		size += len(field)
	}
	switch {
	case !s.history.LastID.Less(id):
		return ErrOrder
	case len(fields) == 0 || len(fields)%2 != 0:
		return ErrFields
	case size > MaxEntryBytes:
		return ErrTooLarge
	}
	// SetHistory can take LastID below deleted entries, and a node stays in order.
	tail := s.nodes.last()
	if startsNode || tail == nil || tail.value.full(limits, size) || !tail.value.last.Less(id) {
		tail = s.startNode(id, fields, size)
	} else if tail.value.sharing != alone {
		s.unbundle(s.nodes.previous(s.nodes.end()))
	}
	tail.value.add(&s.meter, tail.key, id, fields)
	s.length++
	s.history.LastID = id
	s.history.Added++
	return nil
}

// startNode expects a node to grow as large as the one before it, if that is little
// for this stream. It spares a long stream the copying, and a short one the room.
func (s *Stream) startNode(id ID, fields [][]byte, size int) *item[ID, node] {
	const usualFrameBytes = 4
	reserve := headerBytes + size + len(fields) + usualFrameBytes
	if tail := s.nodes.last(); tail != nil {
		reserve = max(reserve, min(len(tail.value.data), maxReserve, s.meter.bytes/16))
		if tail.value.live == 0 {
			s.dropNode(s.nodes.previous(s.nodes.end()))
		} else {
			tail.value.seal(&s.meter)
			s.bundleTail()
		}
	}
	s.nodes.put(&s.meter, id, newNode(&s.meter, id, fields, reserve))
	return s.nodes.last()
}

func (s *Stream) dropNode(at position) {
	if at != (position{}) {
		s.unbundle(at)
	}
	n := &s.nodes.at(at).value
	s.length -= int(n.live)
	n.release(&s.meter)
	s.nodes.removeAt(&s.meter, at)
}
