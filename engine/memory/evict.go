package memory

import (
	"math"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/shard"
)

// These offers are special values, and not ranks.
const (
	// unsurveyed comes before every rank, so that the shard is asked. It is also the
	// offer of a shard with flushed keys to free.
	unsurveyed = -1
	nothing    = math.MaxInt64
)

const (
	// sliceSteps bounds a slice, of steps of at most one survey and stepBytes each.
	// Between steps it looks at the total again, which other shards may be lowering.
	sliceSteps = 8
	stepBytes  = 256 << 10
	// An offer is renewed this often, in milliseconds, while the total is within
	// this share of the limit.
	offerLife   = 100
	nearDivisor = 64
	// wholeTurn is the eviction of as many keys as a shard has. Under a random policy
	// shards offer their turns, and so evict in proportion to their keys.
	wholeTurn = 1 << 32
)

func (a *account) setOffer(offer int64) {
	if a.offer.Load() != offer {
		a.offer.Store(offer)
	}
}

// reviseOffer keeps it true that a shard offers nothing only if it has nothing.
func (a *account) reviseOffer(r *rules, s *shard.Shard) {
	switch {
	case s.HasFlushed():
		a.setOffer(unsurveyed)
	case !r.evicts || s.Eligible(r.Policy) == 0:
		a.setOffer(nothing)
	case a.rules != r || a.offer.Load() == nothing:
		a.rules = r
		a.setOffer(unsurveyed)
	}
}

func (b *budget) lowestOffer() int64 {
	lowest := int64(nothing)
	for i := range b.shards {
		lowest = min(lowest, b.shards[i].offer.Load())
	}
	return lowest
}

// cutoff returns the highest offer that is about as good as the lowest. Offers are
// estimates, and insisting on the very lowest would have one shard evict at a time.
func (b *budget) cutoff(r *rules, now int64) int64 {
	const ageDivisor = 8
	switch lowest := b.lowestOffer(); {
	case lowest == unsurveyed || lowest == nothing:
		return unsurveyed
	case r.Order == shard.AnyOrder:
		return lowest + wholeTurn/64
	case r.Order == shard.LeastFrequent:
		return lowest + max(now/1000-lowest%(1<<shard.RankCountShift), 0)/ageDivisor
	default:
		return lowest + max(now-lowest, lowest-now)/ageDivisor
	}
}

func (b *budget) survey(r *rules, i int, s *shard.Shard, now int64) {
	a := &b.shards[i]
	a.rules, a.surveyedAt = r, now
	switch rank, found := s.Survey(r.Policy); {
	case !found:
		a.setOffer(nothing)
	case r.Order != shard.AnyOrder:
		a.setOffer(int64(rank))
	default:
		// A shard that had no keys does not have to catch up on the turns that it missed.
		a.turns = max(a.turns, b.turns.Load()-wholeTurn/64)
		a.setOffer(a.turns)
	}
}

// evictSlice does a slice of eviction on the shards that the call holds, as far as
// their victims are among the server's best.
func (b *budget) evictSlice(c *engine.Call) {
	r := b.rules.Load()
	for steps := 0; steps < sliceSteps && r.limit > 0 && b.pressure(r) > r.stop; steps++ {
		index, offer := 0, int64(nothing)
		var chosen *shard.Shard
		for i, s := range c.Shards() {
			a := &b.shards[i]
			a.reviseOffer(r, s)
			if r.evicts && !s.HasFlushed() && (a.offer.Load() == unsurveyed || s.Victims() == 0) {
				b.survey(r, i, s, c.Now)
			}
			if a.offer.Load() < offer {
				index, offer, chosen = i, a.offer.Load(), s
			}
		}
		switch {
		case offer > b.cutoff(r, c.Now):
			return
		case chosen.HasFlushed():
			chosen.FreeFlushed()
			steps = sliceSteps
		default:
			b.evict(r, index, chosen)
		}
		b.count(index, chosen)
		b.shards[index].reviseOffer(r, chosen)
	}
}

func (b *budget) evict(r *rules, i int, s *shard.Shard) {
	a, eligible := &b.shards[i], s.Eligible(r.Policy)
	evicted := int64(s.Evict(min(b.pressure(r)-r.stop, stepBytes)))
	a.evicted[r.number] += evicted
	if r.Order == shard.AnyOrder {
		b.turns.Store(a.turns)
		a.turns += evicted * wholeTurn / int64(eligible)
		a.setOffer(a.turns)
	}
}

// askToEvict has the shards with the best victims evict in the background.
func (b *budget) askToEvict(r *rules, now int64) {
	if b.pressure(r) <= r.start {
		return
	}
	cutoff := b.cutoff(r, now)
	for i := range b.shards {
		if b.shards[i].offer.Load() <= cutoff {
			b.engine.StartChores(i)
		}
	}
}

// due reports whether a shard should evict. Since every shard is asked ten times a
// second, it also brings the shard's figures up to date.
func (b *budget) due(c *engine.Call) (due bool) {
	r := b.rules.Load()
	for i, s := range c.Shards() {
		a := &b.shards[i]
		b.count(i, s)
		a.estimateExpiring(s)
		if r.limit == 0 || roleOf(c) != evicting {
			continue
		}
		if r.evicts && c.Now-a.surveyedAt >= offerLife && b.pressure(r) > r.start-r.limit/nearDivisor {
			b.survey(r, i, s, c.Now)
		}
		a.reviseOffer(r, s)
		due = b.pressure(r) > r.start && a.offer.Load() <= b.cutoff(r, c.Now)
	}
	return due
}
