// Package pace spaces events out in time. Its accounts leave the waiting to the
// caller. Times are read from one monotonic clock, Now.
package pace

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"
)

var start = time.Now()

// Now returns the time since the process started.
func Now() time.Duration { return time.Since(start) }

// At returns what Now is at a moment.
func At(t time.Time) time.Duration { return t.Sub(start) }

// Debt is time that events have used up and the clock has yet to pay back. The zero
// value owes nothing. It is safe from any goroutine.
type Debt struct{ paidAt atomic.Int64 }

// Owed returns what is left of the debt.
func (d *Debt) Owed(now time.Duration) time.Duration {
	return max(time.Duration(d.paidAt.Load())-now, 0)
}

// Add adds to the debt, and returns what is then owed.
func (d *Debt) Add(now, cost time.Duration) time.Duration {
	for {
		old := d.paidAt.Load()
		if paidAt := max(time.Duration(old), now) + cost; d.paidAt.CompareAndSwap(old, int64(paidAt)) {
			return paidAt - now
		}
	}
}

// Hosts has a debt for each network address, in a fixed size. Addresses that hash
// alike share one, so none can be pushed out of the table and forgiven.
type Hosts struct{ debts [1 << 14]Debt }

var seed = maphash.MakeSeed()

// Of returns the debt of a "host:port", whatever the port. An IPv6 /64 is one host,
// since a machine may use all of it. So is everything that is no IP address.
func (h *Hosts) Of(addr string) *Debt {
	parsed, _ := netip.ParseAddrPort(addr)
	host := parsed.Addr().Unmap()
	if host.Is6() {
		network, _ := host.Prefix(64)
		host = network.Addr()
	}
	return &h.debts[maphash.Comparable(seed, host)%uint64(len(h.debts))]
}
