package admission

import (
	"math"
	"time"

	"github.com/darterdb/darter/engine/order"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/engine/rounds"
	"github.com/darterdb/darter/resp"
)

// A primary in a cluster answers only while it is sure that it has no successor.

// ErrLeaseExpired takes the place of replies that were made after the primary's lease had run out.
var ErrLeaseExpired = &rounds.Unconfirmed{
	Writers: resp.Error("UNCONFIRMED The outcome of the write is unknown: this node has lost touch with the cluster."),
	Readers: resp.Error("CLUSTERDOWN The cluster is down"),
}

// RequireLease says whether replies from the keys depend on the primary's lease.
func (g *Gate) RequireLease(all order.Exclusive, on bool) {
	g.enforce(all, func(next *State) { next.NeedsLease = on })
}

// RenewLease says until when the server may answer as a primary. The zero time means
// not at all. Any goroutine may call it.
func (g *Gate) RenewLease(until time.Time) {
	if until.IsZero() {
		g.leaseUntil.Store(math.MinInt64)
	} else {
		g.leaseUntil.Store(int64(pace.At(until)))
	}
}

// LeaseExpired reports whether a lease is required, and has run out.
func (g *Gate) LeaseExpired() bool {
	return g.State().NeedsLease && int64(pace.Now()) >= g.leaseUntil.Load()
}
