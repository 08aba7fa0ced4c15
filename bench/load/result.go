package load

import "time"

// Result is what one Fill or Run measured.
type Result struct {
	Operations   int64   `json:"operations"`
	Seconds      float64 `json:"seconds"`
	OpsPerSecond float64 `json:"ops_per_second"`
	Misses       int64   `json:"misses"`   // null replies
	Messages     int64   `json:"messages"` // received by subscribers
	Latency      Latency `json:"batch_latency_us"`
}

// Latency is the time from sending a batch to its last reply, in microseconds.
type Latency struct {
	P50  float64 `json:"p50"`
	P90  float64 `json:"p90"`
	P99  float64 `json:"p99"`
	P999 float64 `json:"p99.9"`
	Max  float64 `json:"max"`
}

// result may be called once every worker has returned.
func (r *run) result() Result {
	result := Result{Operations: r.operations()}
	var all histogram
	for _, w := range r.workers {
		all.merge(&w.latency)
		result.Seconds = max(result.Seconds, w.lastRead.Seconds())
		result.Messages += w.messages
		for _, c := range w.connections {
			result.Misses += c.counter.Nulls
		}
	}
	if result.Seconds > 0 {
		result.OpsPerSecond = float64(result.Operations) / result.Seconds
	}
	at := func(q float64) float64 { return float64(all.quantile(q)) / float64(time.Microsecond) }
	result.Latency = Latency{at(0.5), at(0.9), at(0.99), at(0.999), at(1)}
	return result
}
