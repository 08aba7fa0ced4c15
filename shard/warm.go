package shard

import (
	"unsafe"

	"github.com/darterdb/darter/shard/prefetch"
	"github.com/darterdb/darter/shard/record"
)

// warmBytes is how much of a packed collection is loaded ahead. The processor
// follows a longer scan by itself.
const warmBytes = 448

// Warmer is an Object whose commands mostly use the same few parts of it, such as the
// ends of a list.
type Warmer interface {
	// Warm starts loading those parts.
	Warm()
}

// WarmValue starts loading the value of the record at an address.
func (s *Shard) WarmValue(address unsafe.Pointer) {
	rec := record.At(address)
	if rec.Flags()&record.Object != 0 {
		if object, ok := s.objects.slots[handleOf(rec)].object.(Warmer); ok {
			object.Warm()
		}
		return
	}
	value := rec.Value()
	prefetch.Bytes(value[:min(len(value), warmBytes)])
	if len(value) > warmBytes {
		prefetch.Bytes(value[max(len(value)*7/8-128, len(value)-warmBytes/2):])
	}
}
