package memory

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/shard"
)

// use implements engine.Services.Memory.
func (b *budget) use() engine.MemoryUse {
	r := b.rules.Load()
	use := engine.MemoryUse{
		Used: b.used(r), Limit: r.limit, Data: b.data.Load(), Policy: policies[r.number].name, Full: b.writers.Load() == refused,
	}
	for i := range b.shards {
		use.Expiring += b.shards[i].expiring.Load()
	}
	return use
}

// estimateExpiring takes the keys that have a deadline to be as large as the others.
func (a *account) estimateExpiring(s *shard.Shard) {
	keys, volatile := s.TotalLen()
	a.expiring.Store(int64(float64(a.counted) * float64(volatile) / float64(max(keys, 1))))
}
