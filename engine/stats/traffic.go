package stats

import "sync/atomic"

// Traffic counts what the connections of one event loop do. Any goroutine may use it.
type Traffic struct {
	Accepted, Rejected                  atomic.Int64
	Commands                            atomic.Int64
	Reads, Writes                       atomic.Int64
	BytesIn, BytesOut                   atomic.Int64
	QueryLimitCloses, OutputLimitCloses atomic.Int64
}

// TrafficTotals is the sum of some loops' Traffic.
type TrafficTotals struct {
	Accepted, Rejected                  int64
	Commands                            int64
	Reads, Writes                       int64
	BytesIn, BytesOut                   int64
	QueryLimitCloses, OutputLimitCloses int64
}

// Add adds one loop's counts to the totals.
func (sum *TrafficTotals) Add(t *Traffic) {
	sum.Accepted += t.Accepted.Load()
	sum.Rejected += t.Rejected.Load()
	sum.Commands += t.Commands.Load()
	sum.Reads += t.Reads.Load()
	sum.Writes += t.Writes.Load()
	sum.BytesIn += t.BytesIn.Load()
	sum.BytesOut += t.BytesOut.Load()
	sum.QueryLimitCloses += t.QueryLimitCloses.Load()
	sum.OutputLimitCloses += t.OutputLimitCloses.Load()
}

// Reset zeroes the counts.
func (t *Traffic) Reset() {
	for _, count := range []*atomic.Int64{
		&t.Accepted, &t.Rejected, &t.Commands, &t.Reads, &t.Writes, &t.BytesIn, &t.BytesOut, &t.QueryLimitCloses, &t.OutputLimitCloses,
	} {
		count.Store(0)
	}
}
