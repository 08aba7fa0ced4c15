//go:build !amd64 || purego

package table

import (
	"unsafe"

	"github.com/darterdb/darter/shard/prefetch"
)

func (h Hashes) at(i int) uint64 {
	return *(*uint64)(unsafe.Add(unsafe.Pointer(h.First), uintptr(i)*h.Stride))
}

func prefetchBuckets(t *Table, keys Hashes) {
	for i := range keys.Len {
		hash := keys.at(i)
		r := t.routes[hash>>t.shift]
		prefetch.Line(unsafe.Pointer(r.bucket(r.home(hash))))
		prefetch.Line(unsafe.Pointer(r.bucket(r.home(hash) + 1)))
	}
}

func prefetchRecords(t *Table, keys Hashes) {
	for i := range keys.Len {
		if record := t.RecordAddress(keys.at(i)); record != nil {
			prefetch.Each([]unsafe.Pointer{record}, recordBytes)
		}
	}
}
