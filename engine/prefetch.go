package engine

import (
	"math/bits"
	"unsafe"

	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// prefetchWindow is how many keys are loaded ahead at a time: enough to
	// overlap their misses, few enough to stay in the first-level cache and TLB.
	prefetchWindow = 32
	// prefetchBytes of each record are loaded ahead.
	prefetchBytes = 96

	collectionCategories = CatList | CatSet | CatSortedSet | CatHash | CatStream
)

// prefetch loads the buckets of up to prefetchWindow keys, then their records, and
// then their collections. Each pass gives the one before it time to arrive.
func (c *Call) prefetch(keys []keyRef) {
	var space [prefetchWindow]unsafe.Pointer
	workers, db, addresses := c.Engine.workers, c.Session.db, space[:len(keys)]
	for i := range keys {
		addresses[i] = workers[keys[i].shard].shard.Table(db).BucketAddress(keys[i].hash)
	}
	prefetch.Each(addresses, 1)
	var found uint32
	for i := range keys {
		if rec := workers[keys[i].shard].shard.Table(db).RecordAddress(keys[i].hash, addresses[i]); rec != nil {
			addresses[i], found = rec, found|1<<i
		}
	}
	prefetch.Each(addresses, prefetchBytes)
	if c.batch.categories&collectionCategories == 0 {
		return
	}
	for ; found != 0; found &= found - 1 {
		i := bits.TrailingZeros32(found)
		workers[keys[i].shard].shard.WarmValue(addresses[i])
	}
}
