package shard

import "sync/atomic"

// HeavyBytes is the size from which a value counts as heavy.
const HeavyBytes = 64 << 10

// HeavyKeys is a counting filter of the keys with heavy values. Unlike the rest
// of a shard any goroutine may read it, to foresee large replies.
type HeavyKeys struct {
	total  atomic.Int32
	counts [1024]atomic.Int32
}

// Any reports whether any key has a heavy value.
func (h *HeavyKeys) Any() bool { return h.total.Load() > 0 }

// MayHold reports whether the key with this hash may have a heavy value.
func (h *HeavyKeys) MayHold(hash uint64) bool {
	return h.counts[hash>>54].Load() > 0
}

func (h *HeavyKeys) add(hash uint64, n int32) {
	h.total.Add(n)
	h.counts[hash>>54].Add(n)
}

func (h *HeavyKeys) reset() {
	if h.total.Swap(0) == 0 {
		return
	}
	for i := range h.counts {
		h.counts[i].Store(0)
	}
}
