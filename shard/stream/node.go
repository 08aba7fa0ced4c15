package stream

import (
	"bytes"

	"github.com/darterdb/darter/shard/packed"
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

// node is a run of entries. Its key is the ID of the first that it was given.
type node struct {
	data     []byte // the packed field names of the first entry, then the entries
	baseMs   uint64
	last     ID // of the last entry, even if that is deleted
	pairs    int
	namesEnd int
	head     int // offset of the first live entry, or len(data)
	live     int
	total    int
	weight   int // without the two counts, whose size changes
}

// newNode returns a node that is ready for its first entry.
func newNode(id ID, fields [][]byte, room []byte) node {
	n := node{data: room, baseMs: id.Ms, pairs: len(fields) / 2, weight: headerWeight(fields)}
	for i := 0; i < len(fields); i += 2 {
		n.data = packed.Append(n.data, fields[i])
	}
	n.namesEnd = len(n.data)
	n.head = len(n.data)
	return n
}

// full reports whether an entry with so many bytes of fields needs a new node.
func (n *node) full(limits Limits, size int) bool {
	maxWeight := limits.NodeBytes
	if maxWeight == 0 || maxWeight > MaxEntryBytes {
		maxWeight = MaxEntryBytes
	}
	weight := n.weight + integerWeight(int64(n.live)) + integerWeight(int64(n.total-n.live))
	return weight+size >= maxWeight || limits.NodeEntries > 0 && n.total >= limits.NodeEntries
}

func (n *node) add(base, id ID, fields [][]byte) {
	sharesNames := n.hasNames(fields)
	n.write(id, fields, sharesNames)
	n.weight += entryWeight(base, id, fields, sharesNames)
	n.last = id
	n.live++
	n.total++
}

func (n *node) hasNames(fields [][]byte) bool {
	if len(fields) != 2*n.pairs {
		return false
	}
	var name []byte
	for i, at := 0, 0; i < len(fields); i += 2 {
		name, at = packed.Next(n.data, at)
		if !bytes.Equal(name, fields[i]) {
			return false
		}
	}
	return true
}

// seal gives back the spare room of a node that gets no more entries.
func (n *node) seal(m *meter) {
	if spare := cap(n.data) - len(n.data); spare > len(n.data)/6 {
		m.add(-cap(n.data))
		n.data = bytes.Clone(n.data)
		m.add(cap(n.data))
	}
}

// remove deletes a live entry.
func (n *node) remove(f frame) {
	n.data[f.start] |= deleted
	n.live--
	for n.head < len(n.data) && n.data[n.head]&deleted != 0 {
		n.read(&f, n.head)
		n.head = f.end()
	}
}

// find points a frame at the live entry with an ID, if there is one.
func (n *node) find(f *frame, id ID) bool {
	for at := n.head; at < len(n.data); at = f.end() {
		n.read(f, at)
		if !f.id.Less(id) {
			return f.id == id && f.live()
		}
	}
	return false
}
