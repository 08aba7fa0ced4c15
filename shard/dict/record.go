package dict

import (
	"encoding/binary"
	"math/bits"
)

// A page is filled with records and holes. Each starts with a varint, whose low bits say what follows:
//
//	keyOnly    keyLen  key
//	pair       keyLen  valueLen key value
//	timedPair  keyLen  valueLen key value deadline:6
//	hole       size    anything, up to that size in all
//
// A timedPair with a deadline of zero has none, but keeps the room for one.
type form int

const (
	keyOnly form = iota
	pair
	timedPair
	hole

	formBits      = 2
	formMask      = 1<<formBits - 1
	deadlineBytes = 6
)

func varintSize(n int) int { return (bits.Len(uint(n)|1) + 6) / 7 }

func varintAt(records []byte, at int) (n, next int) {
	n = int(records[at])
	for more := 0x80; n >= more; more <<= 7 {
		at++
		n += (int(records[at]) - 1) * more
	}
	return n, at + 1
}

// layOut returns the form and the size of a record. One with a page to itself always has
// room for a deadline, so that setting one does not copy it.
func layOut(key, value []byte, timed bool) (form, int) {
	size := varintSize(len(key)<<formBits) + len(key)
	pairSize := size + varintSize(len(value)) + len(value)
	switch {
	case timed || pairSize > maxSharedRecord:
		return timedPair, pairSize + deadlineBytes
	case len(value) > 0:
		return pair, pairSize
	}
	return keyOnly, size
}

// putRecord fills dst, which has the size that layOut gave.
func putRecord(dst []byte, f form, key, value []byte, deadline int64) {
	at := binary.PutUvarint(dst, uint64(len(key)<<formBits|int(f)))
	if f == keyOnly {
		copy(dst[at:], key)
		return
	}
	at += binary.PutUvarint(dst[at:], uint64(len(value)))
	at += copy(dst[at:], key)
	copy(dst[at:], value)
	if f == timedPair {
		putDeadline(dst, deadline)
	}
}

func putHole(records []byte, at, size int) {
	if size > 0 {
		binary.PutUvarint(records[at:], uint64(size<<formBits|int(hole)))
	}
}

// entryAt returns the key and the value of a record, in place.
func entryAt(records []byte, at int) (key, value []byte) {
	head, at := varintAt(records, at)
	valueLen := 0
	if form(head&formMask) != keyOnly {
		valueLen, at = varintAt(records, at)
	}
	end := at + head>>formBits
	return records[at:end], records[end : end+valueLen]
}

// measure returns the form of the record or hole at an offset, and the offset after it.
func measure(records []byte, at int) (f form, end int) {
	head, next := varintAt(records, at)
	f = form(head & formMask)
	switch f {
	case hole:
		return f, at + head>>formBits
	case keyOnly:
		return f, next + head>>formBits
	}
	valueLen, next := varintAt(records, next)
	end = next + head>>formBits + valueLen
	if f == timedPair {
		end += deadlineBytes
	}
	return f, end
}

// skipHoles returns the offset of the first record from an offset on, or the page's length.
func skipHoles(records []byte, at int) int {
	for at < len(records) && form(records[at]&formMask) == hole {
		head, _ := varintAt(records, at)
		at += head >> formBits
	}
	return at
}

// skipRecords returns the offset of the first hole from an offset on, or the page's length.
func skipRecords(records []byte, at int) int {
	for at < len(records) {
		head := int(records[at])
		switch f := form(head & formMask); {
		case f == hole:
			return at
		case f == keyOnly && head < 0x80:
			at += 1 + head>>formBits
		case f == pair && head|int(records[at+1]) < 0x80:
			at += 2 + head>>formBits + int(records[at+1])
		default:
			_, at = measure(records, at)
		}
	}
	return at
}

// deadlineOf returns the deadline of the record that ends at an offset, or 0.
func deadlineOf(records []byte, f form, end int) int64 {
	if f != timedPair {
		return 0
	}
	// Even the shortest such record has two bytes before its deadline.
	return int64(binary.LittleEndian.Uint64(records[end-8:]) >> 16)
}

func putDeadline(record []byte, deadline int64) {
	b := record[len(record)-deadlineBytes:]
	binary.LittleEndian.PutUint32(b, uint32(deadline))
	binary.LittleEndian.PutUint16(b[4:], uint16(deadline>>32))
}

// Entry is a key with its value, and its deadline or 0.
type Entry struct {
	Key, Value []byte
	Deadline   int64
}

// eachEntry yields the entries of a page, and reports whether it came to the end.
func eachEntry(records []byte, yield func(Entry) bool) bool {
	for at := skipHoles(records, 0); at < len(records); {
		key, value := entryAt(records, at)
		f, end := measure(records, at)
		if !yield(Entry{key, value, deadlineOf(records, f, end)}) {
			return false
		}
		at = skipHoles(records, end)
	}
	return true
}
