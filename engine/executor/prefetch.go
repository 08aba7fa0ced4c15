package executor

import (
	"math/bits"
	"unsafe"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard/prefetch"
)

const (
	// prefetchWindow is how many keys are loaded ahead at a time: enough to
	// overlap their misses, few enough to stay in the first-level cache and TLB.
	prefetchWindow = 32
	// prefetchBytes of each record are loaded ahead.
	prefetchBytes = 96
)

// prefetch loads the buckets of up to prefetchWindow keys, then their records, and
// then their collections. Each pass gives the one before it time to arrive.
func (c *Call) prefetch(keys []command.KeyRef) {
	var space [prefetchWindow]unsafe.Pointer
	addresses := space[:len(keys)]
	parts, db := c.v.Keyspace.Parts, c.v.batch.Client.DB
	for i := range keys {
		addresses[i] = parts[keys[i].Shard].Shard.Table(db).BucketAddress(keys[i].Hash)
	}
	prefetch.Each(addresses, 1)
	var found uint32
	for i := range keys {
		if rec := parts[keys[i].Shard].Shard.Table(db).RecordAddress(keys[i].Hash, addresses[i]); rec != nil {
			addresses[i] = rec
			found |= 1 << i
		}
	}
	prefetch.Each(addresses, prefetchBytes)
	if !c.v.batch.categories.PrefetchesValues() {
		return
	}
	for ; found != 0; found &= found - 1 {
		i := bits.TrailingZeros32(found)
		parts[keys[i].Shard].Shard.WarmValue(addresses[i])
	}
}
