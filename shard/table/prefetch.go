package table

import "unsafe"

// A lookup takes two loads that miss the cache: the bucket, and then the record. A caller that knows
// its next keys asks for their buckets early, and somewhat later for their records.

// recordBytes of each record are asked for.
const recordBytes = 96 //nolint:unused // The assembly reads it.

// Hashes is the hashes of some keys, each a field of an element of the caller's slice.
type Hashes struct {
	First *uint64
	// Stride is the size of an element.
	Stride uintptr
	Len    int
}

// PrefetchBuckets starts loading the home bucket of each key, and the one after it, where the key may have overflowed.
func (t *Table) PrefetchBuckets(keys Hashes) {
	if t.count > 0 && keys.Len > 0 {
		prefetchBuckets(t, keys)
	}
}

// PrefetchRecords starts loading the records that those buckets have for each key's tag.
func (t *Table) PrefetchRecords(keys Hashes) {
	if t.count > 0 && keys.Len > 0 {
		prefetchRecords(t, keys)
	}
}

// BucketAddress returns where a lookup of the hash starts reading, to prefetch it.
func (t *Table) BucketAddress(hash uint64) unsafe.Pointer {
	if t.count == 0 {
		return unsafe.Pointer(t)
	}
	r := t.routes[hash>>t.shift]
	return unsafe.Pointer(r.bucket(r.home(hash)))
}

// RecordAddress returns the record that a hash probably leads to, or nil. It does not read the record.
func (t *Table) RecordAddress(hash uint64) unsafe.Pointer {
	if t.count == 0 {
		return nil
	}
	r, tag := t.routes[hash>>t.shift], tagOf(hash)
	home := r.home(hash)
	for i := home; ; i++ {
		b := r.bucket(i)
		if slots := b.match(tag); slots != 0 {
			return t.arena.Pointer(b.ref(slots.first()))
		}
		if b.passed == 0 || i == home+1 {
			return nil
		}
	}
}
