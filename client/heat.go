package client

import (
	"sync"
	"time"

	"github.com/darterdb/darter/client/placement"
)

const heatCounters = 4096

// heat finds hot keys in fixed memory. Keys that share a counter can only seem hotter than they are.
type heat struct {
	threshold uint32

	mu          sync.Mutex
	second      int64
	now, before [heatCounters]uint32
}

// read counts a read, and reports whether the key is hot in this second or was in the last.
func (h *heat) read(key string) bool {
	i, second := placement.Hash(key)%heatCounters, time.Now().Unix()
	h.mu.Lock()
	defer h.mu.Unlock()
	if second > h.second || second < h.second-1 {
		if second != h.second+1 {
			clear(h.now[:])
		}
		h.before, h.second = h.now, second
		clear(h.now[:])
	}
	h.now[i]++
	return max(h.now[i], h.before[i]) >= h.threshold
}
