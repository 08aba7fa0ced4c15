package table

import (
	"unsafe"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// sampleStride is 2^64 over the golden ratio. Its multiples come to every
	// bucket about equally often, yet those close in turn lie far apart, so that
	// removing what was sampled thins the table evenly.
	sampleStride = 0x9e3779b97f4a7c15
	// sampleGroup buckets are loaded at a time.
	sampleGroup = 16
	// sparseVolatile is the share of keys with a deadline, as a divisor, below which
	// drawing buckets would mostly find none.
	sparseVolatile = 8
)

// Eligible returns the number of keys that Sample draws from.
func (t *Table) Eligible(onlyVolatile bool) int {
	if onlyVolatile {
		return t.volatile
	}
	return t.count
}

// Sample appends want records or somewhat more, or all if there are no more, and
// starts loading them. Now and then one comes twice.
func (t *Table) Sample(refs []arena.Ref, want int, onlyVolatile bool) []arena.Ref {
	eligible := t.Eligible(onlyVolatile)
	end := len(refs) + min(want, eligible)
	if want >= eligible || eligible < t.count/sparseVolatile {
		for len(refs) < end {
			s := t.owners[t.sampleAt>>t.shift]
			if !onlyVolatile || s.volatile > 0 {
				refs = t.collect(refs, s, onlyVolatile)
			}
			t.sampleAt = PositionOf(t.sampleAt).after(s.depth).hash()
		}
		return refs
	}
	var buckets [sampleGroup]unsafe.Pointer
	for len(refs) < end {
		for i := range buckets {
			buckets[i] = t.BucketAddress(t.sampleAt + uint64(i+1)*sampleStride)
		}
		prefetch.Each(buckets[:], 1)
		for i := 0; i < len(buckets) && len(refs) < end; i++ {
			refs = t.collectBucket(refs, (*bucket)(buckets[i]), onlyVolatile)
			t.sampleAt += sampleStride
		}
	}
	return refs
}
