package shardset

import "sync/atomic"

// Atomic is a set that several goroutines add to. The zero value is empty.
type Atomic struct{ words [Max / 64]atomic.Uint64 }

// Add puts a shard in, and returns the set. Of two calls at once, one at least sees both shards.
func (a *Atomic) Add(shard int) (all Set) {
	a.words[uint8(shard)/64].Or(1 << (shard & 63))
	for i := range a.words {
		all[i] = a.words[i].Load()
	}
	return all
}

// Clear empties the set. Nobody may be adding to it.
func (a *Atomic) Clear() {
	for i := range a.words {
		if a.words[i].Load() != 0 {
			a.words[i].Store(0)
		}
	}
}
