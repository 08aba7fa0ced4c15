package engine

import "sync/atomic"

// minShareBytes is what Overhead.Share leaves a layer, however low the limit is.
const minShareBytes = 2 << 20

// Purpose is what some of the overhead is for.
type Purpose int

// The purposes.
const (
	ForConnections Purpose = iota
	ForScripts
	ForFunctions
	ForTracking
	ForLeases
	ForLogs
	ForUsers
	Purposes // their number
)

// Overhead is the memory that commands make grow, and that belongs to no key and to no one
// client. It counts in used_memory. A layer keeps its own figure, which is read ten times a second.
type Overhead struct {
	sources [Purposes][]func() int64
	limit   atomic.Int64
}

// Count adds a figure in bytes, before Start. Any goroutine may call the function, which must not block.
func (o *Overhead) Count(purpose Purpose, bytes func() int64) {
	o.sources[purpose] = append(o.sources[purpose], bytes)
}

// Bytes reads the figures of a purpose.
func (o *Overhead) Bytes(purpose Purpose) (sum int64) {
	for _, bytes := range o.sources[purpose] {
		sum += bytes()
	}
	return sum
}

// SetLimit says what maxmemory is.
func (o *Overhead) SetLimit(bytes int64) { o.limit.Store(bytes) }

// Share returns the bound for something that can be dropped, so that it does not crowd out
// the keys: one part in so many of maxmemory, but never more than most.
func (o *Overhead) Share(parts, most int64) int64 {
	if limit := o.limit.Load(); limit > 0 {
		return min(max(limit/parts, minShareBytes), most)
	}
	return most
}
