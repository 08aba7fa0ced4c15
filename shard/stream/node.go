package stream

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/packed"
	"github.com/darterdb/darter/shard/pagepool"
)

// MaxEntryBytes bounds the names and values of one entry together, as in Redis.
const MaxEntryBytes = 1 << 30

// Limits say when a node is full. Zero is no limit.
type Limits struct {
	// NodeEntries is stream-node-max-entries. Deleted entries count.
	NodeEntries int
	// NodeBytes is stream-node-max-bytes, and bounds a node's weight.
	NodeBytes int
}

// A node's bytes can be read without the node. They are a header, the packed field names of
// its first entry, and the entries. The header is the time in the first entry's ID, the
// number of those names, and the offset at which they end.
const (
	pairsOffset    = 8
	namesEndOffset = 12
	headerBytes    = 16
)

// node is a run of entries. Its key is the ID of the first that it was given.
type node struct {
	data   []byte
	last   ID    // of the last entry, even if that is deleted
	head   int32 // offset of the first live entry, or len(data)
	live   int32
	total  int32
	weight int32 // without the two counts, whose size changes

	piece frozen.Piece
	// deletions counts those since the node was last compacted, but not by trimming.
	deletions uint8
	sharing   sharing
	offset    uint16 // of the data in their bundle
}

func (n *node) baseMs() uint64 { return binary.LittleEndian.Uint64(n.data) }
func (n *node) pairs() int     { return int(binary.LittleEndian.Uint32(n.data[pairsOffset:])) }
func (n *node) namesEnd() int  { return int(binary.LittleEndian.Uint32(n.data[namesEndOffset:])) }
func (n *node) names() []byte  { return n.data[headerBytes:n.namesEnd()] }

// newNode returns a node that is ready for its first entry, with a buffer of at least size bytes.
func newNode(m *meter, id ID, fields [][]byte, size int) node {
	namesEnd := headerBytes
	for i := 0; i < len(fields); i += 2 {
		namesEnd += packed.Size(len(fields[i]))
	}
	data := pagepool.Get(max(size, namesEnd))
	m.add(cap(data))
	data = binary.LittleEndian.AppendUint64(data, id.Ms)
	data = binary.LittleEndian.AppendUint32(data, uint32(len(fields)/2))
	data = binary.LittleEndian.AppendUint32(data, uint32(namesEnd))
	for i := 0; i < len(fields); i += 2 {
		data = packed.Append(data, fields[i])
	}
	n := node{data: data, head: int32(namesEnd)}
	n.addWeight(headerWeight(fields))
	return n
}

// addWeight stops at a weight at which any node is full.
func (n *node) addWeight(weight int) { n.weight = int32(min(int(n.weight)+weight, MaxEntryBytes)) }

// full reports whether an entry with so many bytes of fields needs a new node.
func (n *node) full(limits Limits, size int) bool {
	maxWeight := limits.NodeBytes
	if maxWeight == 0 || maxWeight > MaxEntryBytes {
		maxWeight = MaxEntryBytes
	}
	weight := int(n.weight) + integerWeight(int64(n.live)) + integerWeight(int64(n.total-n.live))
	return weight+size >= maxWeight || limits.NodeEntries > 0 && int(n.total) >= limits.NodeEntries
}

// add appends an entry to a node that is in no bundle.
func (n *node) add(m *meter, base, id ID, fields [][]byte) {
	sharesNames := n.hasNames(fields)
	n.write(m, id, fields, sharesNames)
	n.addWeight(entryWeight(base, id, fields, sharesNames))
	n.last = id
	n.live++
	n.total++
}

func (n *node) hasNames(fields [][]byte) bool {
	if len(fields) != 2*n.pairs() {
		return false
	}
	var name []byte
	for i, at := 0, headerBytes; i < len(fields); i += 2 {
		name, at = packed.Next(n.data, at)
		if !bytes.Equal(name, fields[i]) {
			return false
		}
	}
	return true
}

// replaceData gives a node that is in no bundle other bytes, in a buffer from the pool.
func (n *node) replaceData(m *meter, data []byte) {
	n.release(m)
	n.data = data
	m.add(cap(data))
}

// seal gives back the spare room of a node that gets no more entries.
func (n *node) seal(m *meter) {
	if n.sharing == alone && pagepool.Fit(len(n.data)) < cap(n.data) {
		n.replaceData(m, pagepool.Clone(n.data))
	}
}

// remove marks a live entry as deleted.
func (n *node) remove(m *meter, f *frame) {
	if n.piece != 0 {
		n.thaw(m)
	}
	n.data[f.start] |= deleted
	n.live--
	if f.start != int(n.head) {
		return
	}
	head := f.end()
	for head < len(n.data) && n.data[head]&deleted != 0 {
		var next frame
		n.read(&next, head)
		head = next.end()
	}
	n.head = int32(head)
}

// thaw must come before a change of a frozen node's bytes. A node in a bundle is small enough to be preserved.
func (n *node) thaw(m *meter) {
	if len(n.data) > frozen.MaxChangeable {
		n.replaceData(m, pagepool.Clone(n.data))
	} else {
		m.frozen.Preserve(&n.piece)
	}
}

// noteDeletions reports whether enough entries are gone by now that the node should be compacted.
func (n *node) noteDeletions(count int) bool {
	const worthwhileBytes = 256
	n.deletions = uint8(min(int(n.deletions)+count, math.MaxUint8))
	// A node with thousands of entries is copied at most once for each 255 deletions, and only if half of it is gone.
	isMostlyGone := int32(n.deletions) >= n.live || n.deletions == math.MaxUint8 && n.live <= n.total/2
	return isMostlyGone && n.live > 0 && len(n.data) >= worthwhileBytes
}

// compact drops the bytes of deleted entries from a node that is in no bundle. They go on counting for its limits.
func (n *node) compact(m *meter) {
	var f frame
	size := n.namesEnd()
	for at := int(n.head); at < len(n.data); at = f.end() {
		n.read(&f, at)
		if f.live() {
			size += f.end() - f.start
		}
	}
	data := append(pagepool.Get(size), n.data[:n.namesEnd()]...)
	for at := int(n.head); at < len(n.data); at = f.end() {
		n.read(&f, at)
		if f.live() {
			data = append(data, n.data[f.start:f.end()]...)
		}
	}
	n.head = int32(n.namesEnd())
	n.deletions = 0
	n.replaceData(m, data)
}

// find points a frame at the live entry with an ID, if there is one.
func (n *node) find(f *frame, id ID) bool {
	for at := int(n.head); at < len(n.data); at = f.end() {
		n.read(f, at)
		if !f.id.Less(id) {
			return f.id == id && f.live()
		}
	}
	return false
}
