package memory

import (
	"cmp"
	"log/slog"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/session"
)

// limitClients has clients closed if what they hold passes maxmemory-clients. It takes
// all shards, which is what lets it read who is exempt.
func (m *service) limitClients() {
	limit := m.rules.Load().clientLimit
	if limit > 0 && m.engine.Sessions.Memory().Held > limit && m.closingClients.CompareAndSwap(false, true) {
		m.engine.OnAllShards(m.closeLargestClients, nil)
	}
}

func (m *service) closeLargestClients(*engine.Exclusive) {
	m.closingClients.Store(false)
	type holder struct {
		*session.Session
		bytes int64
	}
	var holders []holder
	var total int64
	for _, s := range m.engine.Sessions.All() {
		if bytes := s.HeldBytes(); bytes > 0 && !s.NoEvict {
			holders = append(holders, holder{s, bytes})
			total += bytes
		}
	}
	slices.SortFunc(holders, func(a, b holder) int { return cmp.Compare(b.bytes, a.bytes) })
	for limit := m.rules.Load().clientLimit; limit > 0 && total > limit; holders = holders[1:] {
		largest := holders[0]
		slog.Warn("closed a client to keep within maxmemory-clients", "client", largest.Peer.Addr, "bytes", largest.bytes)
		m.closedClients.Add(1)
		largest.Evict()
		total -= largest.bytes
	}
}
