// Package record lays a key and its value out in one arena block:
//
//	flags:1 keyLen:1 valueLen:2 clock:4 [deadline:8] [keyLen:4 valueLen:4] key value
//
// The deadline is there if the key expires, and the long lengths if either
// length is too large for the short ones.
//
// A record is aligned to only two bytes, which amd64 and arm64 allow.
//
// The flags have room for six kinds of value. A record of any later kind always has
// the long lengths, and keeps its kind in the type byte, where the short keyLen would be.
package record

import "unsafe"

// Flags is the first byte of a record, whose low three bits are the value's kind.
// The flags that Init takes have the type byte above that, if there is one, and then Timed.
type Flags uint32

const (
	kindMask Flags = 7
	// extended, as the kind, means "see the type byte".
	extended = 7

	// Object says that the value is the handle of a large collection.
	Object Flags = 1 << 3
	// Mark is the snapshot mark.
	Mark Flags = 1 << 4
	// Heavy says that the key is counted in its shard's filter of heavy keys.
	Heavy Flags = 1 << 5

	volatile Flags = 1 << 6
	long     Flags = 1 << 7

	// Timed says that elements of the value have deadlines (timed.go). It lies where
	// the short valueLen would be, so such a record has the long lengths.
	Timed Flags = 1 << 16
)

// MaxBytes bounds the length of a key and of a value.
const MaxBytes = 1<<32 - 1

// Record points at a record. The zero Record is none.
type Record struct{ h *header }

type header struct {
	meta  uint32 // flags, and above them the short lengths
	clock uint32
}

// At returns the record at an address.
func At(p unsafe.Pointer) Record { return Record{(*header)(p)} }

// KindFlags returns the flags that give a record a kind.
func KindFlags(kind uint8) Flags {
	if kind < extended {
		return Flags(kind)
	}
	return extended | Flags(kind)<<8
}

// Kind returns the kind of the value.
func (r Record) Kind() uint8 {
	if kind := uint8(r.Flags() & kindMask); kind != extended {
		return kind
	}
	return uint8(r.h.meta >> 8)
}

// isLong reports whether there is a type byte or Timed, or a length that is too large for the short ones.
func isLong(flags Flags, keyLen, valueLen int) bool {
	return int(flags)|keyLen >= 1<<8 || valueLen >= 1<<16
}

// SizeFor returns the size of a record. A deadline of 0 is none.
func SizeFor(flags Flags, keyLen, valueLen int, deadline int64) int {
	size := 8 + keyLen + valueLen
	if deadline != 0 {
		size += 8
	}
	if isLong(flags, keyLen, valueLen) {
		size += 8
	}
	return size
}

// Init writes everything but the bytes of the key and the value.
func (r Record) Init(flags Flags, clock uint32, keyLen, valueLen int, deadline int64) {
	flags &^= volatile | long
	p := unsafe.Add(unsafe.Pointer(r.h), 8)
	if deadline != 0 {
		flags |= volatile
		*(*int64)(p) = deadline
		p = unsafe.Add(p, 8)
	}
	if isLong(flags, keyLen, valueLen) {
		*(*[2]uint32)(p) = [2]uint32{uint32(keyLen), uint32(valueLen)}
		*r.h = header{uint32(flags | long), clock}
		return
	}
	*r.h = header{uint32(flags) | uint32(keyLen)<<8 | uint32(valueLen)<<16, clock}
}

// Valid reports whether r points at a record.
func (r Record) Valid() bool { return r.h != nil }

// Flags returns the record's first byte.
func (r Record) Flags() Flags { return Flags(uint8(r.h.meta)) }

// Toggle inverts Mark or Heavy.
func (r Record) Toggle(f Flags) { r.h.meta ^= uint32(f) }

// Clock returns the bits that say when, and perhaps how often, the key was used.
func (r Record) Clock() uint32 { return r.h.clock }

// SetClock stores those bits.
func (r Record) SetClock(clock uint32) { r.h.clock = clock }

// Deadline returns when the key expires in Unix milliseconds, or 0 for never.
func (r Record) Deadline() int64 {
	if r.Flags()&volatile == 0 {
		return 0
	}
	return *(*int64)(unsafe.Add(unsafe.Pointer(r.h), 8))
}

// layout returns where the key starts, and the two lengths.
func (r Record) layout() (start, keyLen, valueLen int) {
	start = 8 + int(r.h.meta&uint32(volatile))>>3
	if r.h.meta&uint32(long) == 0 {
		return start, int(r.h.meta >> 8 & 0xff), int(r.h.meta >> 16)
	}
	lengths := (*[2]uint32)(unsafe.Add(unsafe.Pointer(r.h), start))
	return start + 8, int(lengths[0]), int(lengths[1])
}

// bytes may be asked of a record on the Go heap, which is smaller than the array that it is sliced from.
//
//go:nocheckptr
func (r Record) bytes(from, n int) []byte {
	return (*[1 << 40]byte)(unsafe.Add(unsafe.Pointer(r.h), from))[:n:n]
}

// Key returns the key, in place.
func (r Record) Key() []byte {
	start, keyLen, _ := r.layout()
	return r.bytes(start, keyLen)
}

// HasKey reports whether the record's key is the given one.
func (r Record) HasKey(key []byte) bool {
	start, keyLen, _ := r.layout()
	return keyLen == len(key) && unsafe.String((*byte)(unsafe.Add(unsafe.Pointer(r.h), start)), keyLen) == string(key)
}

// Value returns the value, in place.
func (r Record) Value() []byte {
	start, keyLen, valueLen := r.layout()
	return r.bytes(start+keyLen, valueLen)
}

// Size returns what SizeFor returned for this record.
func (r Record) Size() int {
	start, keyLen, valueLen := r.layout()
	return start + keyLen + valueLen
}

// CopyTo copies the whole record into a block of at least its size.
func (r Record) CopyTo(dst Record) {
	size := r.Size()
	copy(dst.bytes(0, size), r.bytes(0, size))
}
