package stream

import (
	"encoding/binary"
	"iter"
	"math/bits"
	"slices"

	"github.com/darterdb/darter/shard/packed"
	"github.com/darterdb/darter/shard/pagepool"
)

// An entry in a node is, with every number a varint:
//
//	size of the body << flagBits | flags
//	ID.Ms, less that of the node's first entry
//	ID.Seq
//	body: the packed values, or with ownNames their count and the packed pairs
//	size of all the above, with its bytes reversed, for reading backwards
const (
	deleted  = 1 << iota
	ownNames // the field names are not those of the node's first entry
	flagBits = iota
)

// Entry is an entry in place. It is valid until the stream changes.
type Entry struct {
	ID    ID
	pairs int
	names []byte // packed; nil if they are in the body
	body  []byte
}

// Len returns the number of fields.
func (e Entry) Len() int { return e.pairs }

// Fields yields each field's name and value.
func (e Entry) Fields() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) { e.fields(yield) }
}

func (e Entry) fields(yield func(name, value []byte) bool) {
	var name, value []byte
	for at, nameAt := 0, 0; at < len(e.body); {
		if e.names != nil {
			name, nameAt = packed.Next(e.names, nameAt)
		} else {
			name, at = packed.Next(e.body, at)
		}
		value, at = packed.Next(e.body, at)
		if !yield(name, value) {
			return
		}
	}
}

// frame says where an entry lies in its node, without reading its fields.
type frame struct {
	id                   ID
	flags                uint64
	start, body, bodyEnd int
}

func (f *frame) live() bool { return f.flags&deleted == 0 }

func (f *frame) end() int { return f.bodyEnd + varintSize(uint64(f.bodyEnd-f.start)) }

// read points a frame at the entry that starts at an offset.
func (n *node) read(f *frame, start int) {
	head, at := varint(n.data, start)
	ms, at := varint(n.data, at)
	seq, at := varint(n.data, at)
	f.id = ID{n.baseMs() + ms, seq}
	f.flags = head & (1<<flagBits - 1)
	f.start = start
	f.body = at
	f.bodyEnd = at + int(head>>flagBits)
}

// readBefore points a frame at the entry that ends at an offset.
func (n *node) readBefore(f *frame, end int) {
	size := 0
	for shift, more := 0, true; more; shift += 7 {
		end--
		size |= int(n.data[end]&0x7f) << shift
		more = n.data[end] >= 0x80
	}
	n.read(f, end-size)
}

func (n *node) entry(f *frame) Entry {
	if f.flags&ownNames == 0 {
		return Entry{f.id, n.pairs(), n.names(), n.data[f.body:f.bodyEnd]}
	}
	pairs, at := varint(n.data, f.body)
	return Entry{f.id, int(pairs), nil, n.data[at:f.bodyEnd]}
}

// write appends an entry to the node's bytes. Fields alternate names and values.
func (n *node) write(m *meter, id ID, fields [][]byte, sharesNames bool) {
	first, step, flags, size := 1, 2, 0, 0
	if !sharesNames {
		first = 0
		step = 1
		flags = ownNames
		size = varintSize(uint64(len(fields) / 2))
	}
	for i := first; i < len(fields); i += step {
		size += packed.Size(len(fields[i]))
	}
	head, ms := uint64(size<<flagBits|flags), id.Ms-n.baseMs()
	size += varintSize(head) + varintSize(ms) + varintSize(id.Seq)

	if needed := len(n.data) + packed.Size(size); needed > cap(n.data) {
		const minGrowthBytes = 256
		growth := max(min(len(n.data), minGrowthBytes), len(n.data)/4)
		n.replaceData(m, append(pagepool.Get(max(needed, len(n.data)+growth)), n.data...))
	}
	data := n.data
	data = binary.AppendUvarint(data, head)
	data = binary.AppendUvarint(data, ms)
	data = binary.AppendUvarint(data, id.Seq)
	if !sharesNames {
		data = binary.AppendUvarint(data, uint64(len(fields)/2))
	}
	for i := first; i < len(fields); i += step {
		data = packed.Append(data, fields[i])
	}
	n.data = binary.AppendUvarint(data, uint64(size))
	slices.Reverse(n.data[len(data):])
}

func varint(data []byte, at int) (value uint64, next int) {
	for shift := 0; ; shift += 7 {
		b := data[at]
		at++
		value |= uint64(b&0x7f) << shift
		if b < 0x80 {
			return value, at
		}
	}
}

func varintSize(value uint64) int { return (bits.Len64(value|1) + 6) / 7 }
