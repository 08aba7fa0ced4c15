package shard

import (
	"math/rand/v2"
	"slices"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/prefetch"
	"github.com/darterdb/darter/shard/record"
)

// Order says which keys are evicted first.
type Order uint8

// The orders.
const (
	LeastRecent Order = iota
	LeastFrequent
	SoonestDeadline
	AnyOrder
	// LeastRecentlyChanged needs Counting.OnlyChanges.
	LeastRecentlyChanged
)

// Policy says how victims are chosen.
type Policy struct {
	Order        Order
	OnlyVolatile bool
	// Samples is how many keys are looked at for each victim.
	Samples int
}

// Rank places a key in an Order, the same way on every shard: the lowest goes
// first. It is a time in Unix milliseconds, or under LeastFrequent the count of uses
// above the second of the last.
type Rank int64

const (
	// RankCountShift is where the count starts in a rank.
	RankCountShift = 36
	// A rank and the number of its sample share a word, to be sorted as one.
	sampleBits = 16
	maxRank    = 1<<(63-sampleBits) - 1

	// surveyVictims are chosen at a time, from at most surveySamples: enough for
	// the cache misses to overlap, few enough to take about 20 µs.
	surveyVictims = 64
	surveySamples = 1024
	// unusedAgeing is how many times faster a key ages under LeastRecent until it is
	// used again, so that a scan displaces mostly its own keys.
	unusedAgeing = 4
	// anyOrderShare of the keys, as a divisor, is the most that a random survey takes.
	anyOrderShare = 32
	// keyLoadBytes of a record hold its header and the usual key.
	keyLoadBytes = 40
)

type evictionState struct {
	policy  Policy
	victims []victim // the next is the last
	ranked  []int64  // scratch
	ends    []int    // for each database in use, where its samples end
}

// victim is a chosen key, which may since have been used, moved or deleted.
type victim struct {
	ref  arena.Ref
	hash uint64
	rank Rank
	db   int
}

// Eligible returns the number of keys that a policy may evict.
func (s *Shard) Eligible(p Policy) (keys int) {
	for _, d := range s.used {
		keys += d.Eligible(p.OnlyVolatile)
	}
	return keys
}

func (s *Shard) rank(rec record.Record) Rank {
	deadline := rec.Deadline()
	if deadline != 0 && deadline < s.now {
		return 0
	}
	switch clock := rec.Clock(); s.eviction.policy.Order {
	case LeastRecent:
		idle := s.now - s.lastUse(clock)*1000/ticksPerSecond
		if clock&(counted|reused) == 0 {
			idle *= unusedAgeing
		}
		return Rank(max(s.now-idle, 0))
	case LeastRecentlyChanged:
		return Rank(max(s.lastUse(clock)*1000/ticksPerSecond, 0))
	case LeastFrequent:
		return Rank(int64(s.count(clock))<<RankCountShift | s.lastUse(clock)/ticksPerSecond)
	case SoonestDeadline:
		return Rank(min(deadline, maxRank))
	}
	return Rank(rand.Uint32())
}

// Survey samples the keys and chooses the next victims, in place of any that are
// left. It returns the rank of the last of them, and false if no key is eligible.
func (s *Shard) Survey(p Policy) (last Rank, found bool) {
	e, eligible := &s.eviction, s.Eligible(p)
	e.policy = p
	e.victims = e.victims[:0]
	e.ranked = e.ranked[:0]
	s.refs = s.refs[:0]
	if eligible == 0 {
		return 0, false
	}
	want := min(surveyVictims*p.Samples, surveySamples)
	victims := min(want, eligible) / p.Samples
	if p.Order == AnyOrder {
		want = min(surveyVictims, eligible/anyOrderShare+1)
		victims = want
	}
	s.sample(want, eligible)
	for i, ref := range s.refs {
		rank := s.rank(s.record(ref))
		if s.imported(ref) {
			rank = maxRank // It cannot go, and must not take the place of a key that can.
		}
		e.ranked = append(e.ranked, int64(rank)<<sampleBits|int64(i))
	}
	for _, word := range slices.Backward(lowest(e.ranked, max(victims, 1))) {
		i := int(word & (1<<sampleBits - 1))
		from, _ := slices.BinarySearch(e.ends, i+1)
		prefetch.Bytes(s.record(s.refs[i]).Key())
		e.victims = append(e.victims, victim{ref: s.refs[i], rank: Rank(word >> sampleBits), db: s.used[from].number})
	}
	for i := range e.victims {
		e.victims[i].hash = s.options.Seed.Hash(s.record(e.victims[i].ref).Key())
	}
	return e.victims[0].rank, true
}

// sample takes about want of the eligible keys, from each database in proportion. Shares are
// rounded by chance, so that many small databases neither swell the sample nor escape it.
func (s *Shard) sample(want, eligible int) {
	e := &s.eviction
	e.ends = e.ends[:0]
	owed := rand.IntN(eligible)
	for _, d := range s.used {
		owed += want * d.Eligible(e.policy.OnlyVolatile)
		if owed >= eligible {
			s.refs = d.Sample(s.refs, owed/eligible, e.policy.OnlyVolatile)
			owed %= eligible
		}
		e.ends = append(e.ends, len(s.refs))
	}
}

// lowest returns the n lowest of distinct words, in order. Sorting them all would
// cost more than the rest of an eviction.
func lowest(words []int64, n int) []int64 {
	for from, to := 0, len(words); from < n && n < to; {
		pivot, below := words[from+rand.IntN(to-from)], from
		for i := from; i < to; i++ {
			word := words[i]
			words[i], words[below] = words[below], word
			below -= int((word - pivot) >> 63) // a branch here would be a coin toss
		}
		if below > n {
			to = below
		} else {
			from = below
		}
	}
	slices.Sort(words[:n])
	return words[:n]
}

// Victims returns how many of the last survey's are left.
func (s *Shard) Victims() int { return len(s.eviction.victims) }

// Evict removes victims until Footprint has fallen by some bytes or none is left.
// It returns how many it evicted; one that is overdue expires instead. No cell may
// be open.
func (s *Shard) Evict(bytes int64) (evicted int) {
	e := &s.eviction
	for goal := s.Footprint() - bytes; len(e.victims) > 0 && s.Footprint() > goal; {
		v := e.victims[len(e.victims)-1]
		e.victims = e.victims[:len(e.victims)-1]
		if !s.database(v.db).Holds(v.hash, v.ref) {
			continue
		}
		switch rec := s.record(v.ref); {
		case s.options.Seed.Hash(rec.Key()) != v.hash, e.policy.OnlyVolatile && rec.Deadline() == 0:
		case s.imported(v.ref):
		case !s.alive(rec):
			s.drop(v.db, v.hash, v.ref, s.options.Expired)
		case e.policy.Order == AnyOrder || s.rank(rec) <= v.rank:
			s.drop(v.db, v.hash, v.ref, s.options.Evicted)
			evicted++
		}
		s.retireIfEmpty(s.dbs[v.db])
	}
	unmap(s)
	return evicted
}
