// Package draft holds a collection that belongs to no key yet, so that a result
// can be built from the very key that it will replace, or be thrown away.
package draft

import (
	"slices"

	"github.com/darterdb/darter/shard"
)

// Holder is where a collection lives: a [shard.Cell] or a [Draft].
type Holder interface {
	Bytes() []byte
	Splice(offset, remove, insert int) []byte
	Object() shard.Object
	SetObject(shard.Object)
	Repack(packed []byte)
	Touch()
}

// Timed returns the holder if it is a cell whose elements have deadlines, and otherwise nil.
func Timed(holder Holder) *shard.Cell {
	if cell, ok := holder.(*shard.Cell); ok && cell.Timed() {
		return cell
	}
	return nil
}

// Masks is [shard.Cell.Masks] for any holder.
func Masks(holder Holder, name []byte) bool {
	cell, ok := holder.(*shard.Cell)
	return ok && cell.Masks(name)
}

// Draft is a Holder on the Go heap, whose methods do what a cell's do. The zero
// Draft is empty.
type Draft struct {
	// Meter, if set, is told how much a large value grows. It may panic, to stop whoever is building it.
	Meter interface{ Add(bytes int) }

	bytes   []byte
	object  shard.Object
	metered int // of the object's bytes
}

// Beside returns an empty draft, with the holder's Meter if that is a draft too.
func Beside(holder Holder) *Draft {
	if other, ok := holder.(*Draft); ok {
		return &Draft{Meter: other.Meter}
	}
	return new(Draft)
}

// Bytes returns the packed value.
func (d *Draft) Bytes() []byte { return d.bytes }

// Splice replaces remove bytes with a gap of insert bytes, which it returns.
func (d *Draft) Splice(offset, remove, insert int) []byte {
	tail := d.bytes[offset+remove:]
	d.bytes = slices.Grow(d.bytes, max(insert-remove, 0))[:offset+insert+len(tail)]
	copy(d.bytes[offset+insert:], tail)
	return d.bytes[offset : offset+insert]
}

// SetBytes replaces the value with a packed one.
func (d *Draft) SetBytes(value []byte) { d.bytes, d.object = append(d.bytes[:0], value...), nil }

// Object returns the large value, or nil.
func (d *Draft) Object() shard.Object { return d.object }

// SetObject replaces the value with a large one.
func (d *Draft) SetObject(object shard.Object) { d.bytes, d.object = d.bytes[:0], object }

// Repack is SetBytes. A draft whose object has deadlines must only grow, since it would lose them here.
func (d *Draft) Repack(packed []byte) { d.SetBytes(packed) }

// Touch tells the Meter of a change. Nobody else watches a draft.
func (d *Draft) Touch() {
	if d.Meter != nil && d.object != nil {
		size := d.object.Bytes()
		d.Meter.Add(max(size-d.metered, 0))
		d.metered = size
	}
}

// Reset empties the draft, and keeps its buffer for the next value.
func (d *Draft) Reset() { d.SetObject(nil) }

// Store replaces a key, whatever its kind and deadline, with the draft's value,
// and empties the draft. An empty draft deletes the key, unless the kind may be empty.
func (d *Draft) Store(cell *shard.Cell, kind shard.Kind) {
	cell.Reset(kind)
	if d.object != nil {
		if d.object.Len() > 0 || kind.MayBeEmpty() {
			cell.SetObject(d.object)
		}
	} else if len(d.bytes) > 0 || kind.MayBeEmpty() {
		cell.SetBytes(d.bytes)
	}
	d.Reset()
}
