package stats

import (
	"math/bits"
	"time"
)

// Histogram counts durations in buckets, eight to each doubling.
type Histogram [38 * 8]int64

func bucketOf(d time.Duration) int {
	shift := max(bits.Len64(uint64(d))-4, 0)
	return min(shift*8+int(d>>shift), len(Histogram{})-1)
}

// UpperBound returns the longest duration that falls in a bucket.
func (h *Histogram) UpperBound(bucket int) time.Duration {
	shift := max(bucket/8-1, 0)
	return time.Duration(bucket-shift*8+1)<<shift - 1
}

// Percentile returns the duration that p percent of the calls stayed within.
func (h *Histogram) Percentile(p float64) time.Duration {
	var total, seen int64
	for _, n := range h {
		total += n
	}
	for bucket, n := range h {
		seen += n
		if n > 0 && float64(seen)*100 >= p*float64(total) {
			return h.UpperBound(bucket)
		}
	}
	return 0
}
