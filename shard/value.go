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

// LargeString is the Object of a string, and of no other kind. Its memory is not on the Go heap.
type LargeString interface {
	Object
	// Contents returns the string.
	Contents() []byte
	// Release frees it, in constant time.
	Release()
}

// objects gives each Object a handle that fits in a record.
type objects struct {
	slots []objectSlot
	free  []uint32
	// bytes is the size of the collections, and stringBytes that of the large strings.
	bytes, stringBytes int64
	// dropped has the large strings that have lost their keys, until unmap releases them.
	dropped []LargeString
	// frozen has, by handle, those that the latest snapshot froze.
	frozen map[uint32]*frozen.Value
}

type objectSlot struct {
	object Object
	bytes  int // its share of bytes or stringBytes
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

// measureString is measure for a large string.
func (o *objects) measureString(handle uint32) int {
	slot := &o.slots[handle]
	bytes := slot.object.Bytes()
	o.stringBytes += int64(bytes - slot.bytes)
	slot.bytes = bytes
	return bytes
}

// takeString empties the slot of a large string, and leaves the handle in use.
func (o *objects) takeString(handle uint32) LargeString {
	slot := o.slots[handle]
	o.stringBytes -= int64(slot.bytes)
	o.slots[handle] = objectSlot{}
	return slot.object.(LargeString)
}

// dropStrings drops every large string.
func (o *objects) dropStrings() {
	for handle := 0; handle < len(o.slots) && o.stringBytes > 0; handle++ {
		if _, isString := o.slots[handle].object.(LargeString); isString {
			o.dropped = append(o.dropped, o.takeString(uint32(handle)))
		}
	}
}

// unmap lets go of the memory of values that have gone. No slice into one may be used afterwards.
func unmap(s *Shard) {
	s.arena.Unmap()
	if s.objects.dropped != nil {
		s.objects.releaseDropped()
	}
}

func (o *objects) releaseDropped() {
	for _, dropped := range o.dropped {
		dropped.Release()
	}
	o.dropped = nil
}

// remove leaves a collection to the garbage collector, which frees it
// concurrently however large it is.
func (o *objects) remove(handle uint32) {
	if value := o.frozen[handle]; value != nil {
		value.Orphan()
		delete(o.frozen, handle)
	}
	if _, isString := o.slots[handle].object.(LargeString); isString {
		o.dropped = append(o.dropped, o.takeString(handle))
	}
	o.bytes -= int64(o.slots[handle].bytes)
	o.slots[handle] = objectSlot{}
	o.free = append(o.free, handle)
}
