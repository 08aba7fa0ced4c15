package load

import (
	"math"
	"math/bits"
	"time"
)

// Each power of two has 2^precisionBits buckets, so a quantile is within 1%.
const precisionBits = 7

// histogram records durations in constant time and space.
type histogram struct {
	buckets [(64 - precisionBits) << precisionBits]int64
	count   int64
	longest time.Duration
}

func (h *histogram) record(d time.Duration) {
	shift := max(bits.Len64(uint64(d))-precisionBits-1, 0)
	h.buckets[shift<<precisionBits+int(d>>shift)]++
	h.count++
	h.longest = max(h.longest, d)
}

func (h *histogram) merge(other *histogram) {
	for i, n := range other.buckets {
		h.buckets[i] += n
	}
	h.count += other.count
	h.longest = max(h.longest, other.longest)
}

// quantile returns a duration that the fraction q of those recorded do not exceed.
func (h *histogram) quantile(q float64) time.Duration {
	rank := int64(math.Ceil(q * float64(h.count)))
	for i, n := range h.buckets {
		rank -= n
		if rank <= 0 {
			shift := max(i>>precisionBits-1, 0)
			top := time.Duration(i-shift<<precisionBits+1)<<shift - 1
			return min(top, h.longest)
		}
	}
	return h.longest
}
