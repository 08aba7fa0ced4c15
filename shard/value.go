package shard

import "github.com/darterdb/darter/shard/frozen"

// Object is a collection that is too large to pack into its record. Its methods are all
// that a shard needs to measure and copy it, and the garbage collector frees it.
type Object interface {
	// Len returns the number of elements.
	Len() int
	// Bytes returns the memory that the object holds, in constant time.
	Bytes() int
	// Clone returns a copy that shares nothing that can change.
	Clone() Object
}

// objects gives each Object a handle that fits in a record.
type objects struct {
	slots []objectSlot
	free  []uint32
	bytes int64
	// frozen has, by handle, those that the latest snapshot froze.
	frozen map[uint32]*frozen.Value
}

type objectSlot struct {
	object Object
	bytes  int // its share of objects.bytes
}

func (o *objects) add(object Object) uint32 {
	handle := uint32(len(o.slots))
	if n := len(o.free); n > 0 {
		handle = o.free[n-1]
		o.free = o.free[:n-1]
	} else {
		o.slots = append(o.slots, objectSlot{})
	}
	o.slots[handle].object = object
	return handle
}

// measure brings the account of an object up to date, and returns its size.
func (o *objects) measure(handle uint32) int {
	slot := &o.slots[handle]
	bytes := slot.object.Bytes()
	o.bytes += int64(bytes - slot.bytes)
	slot.bytes = bytes
	return bytes
}

// remove leaves the object to the garbage collector, which frees it
// concurrently however large it is.
func (o *objects) remove(handle uint32) {
	if value := o.frozen[handle]; value != nil {
		value.Orphan()
		delete(o.frozen, handle)
	}
	o.bytes -= int64(o.slots[handle].bytes)
	o.slots[handle] = objectSlot{}
	o.free = append(o.free, handle)
}
