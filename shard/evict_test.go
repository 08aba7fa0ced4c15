package shard

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// evictKeys evicts n keys, and returns them.
func (f fixture) evictKeys(p Policy, n int) map[place]bool {
	gone := map[place]bool{}
	f.options.Evicted = func(db int, key []byte) { gone[place{db, string(key)}] = true }
	for len(gone) < n {
		if f.Victims() == 0 {
			if _, found := f.Survey(p); !found {
				break
			}
		}
		f.Evict(1)
	}
	return gone
}

func TestEachOrderEvictsFromItsOwnEnd(t *testing.T) {
	const keys = 10_000
	for name, order := range map[string]Order{"lru": LeastRecent, "lfu": LeastFrequent, "ttl": SoonestDeadline, "lrm": LeastRecentlyChanged} {
		f := newFixture(t)
		f.SetCounting(Counting{On: order == LeastFrequent, OnlyChanges: order == LeastRecentlyChanged})
		// In its own order key i is the i-th to go, and in the others it is not.
		for _, i := range rand.Perm(keys) {
			deadline := int64(2*startTime - i)
			if order == SoonestDeadline {
				deadline = int64(2*startTime + i)
			}
			f.set(numbered(i%3, i), nil, deadline)
			cell := f.open(numbered(i%3, i), Quiet)
			cell.SetFrequency(uint8(i * 200 / keys))
			if order == LeastRecent || order == LeastRecentlyChanged {
				cell.SetIdleSeconds(int64(keys - i))
			}
			if order == LeastRecentlyChanged {
				f.open(numbered(i%3, i), Read)
			}
		}
		gone, early := f.evictKeys(Policy{Order: order, Samples: 5}, keys/5), 0
		for i := range keys / 2 {
			if gone[numbered(i%3, i)] {
				early++
			}
		}
		require.Equal(t, len(gone), early, name)
	}
}

func TestAScanOfNewKeysSparesThoseInUse(t *testing.T) {
	const keys = 2000
	f := newFixture(t)
	for i := range keys {
		f.set(numbered(0, i), nil, 0)
		f.open(numbered(0, i), Read)
	}
	for i := range keys {
		f.SetTime(startTime + 10_000 + int64(i)*10)
		f.set(numbered(1, i), nil, 0)
	}
	f.evictKeys(Policy{Order: LeastRecent, Samples: 5}, keys/4)
	require.Equal(t, keys, f.keys(0))
}

func TestAVictimThatChangesAfterTheSurveyIsSpared(t *testing.T) {
	p := numbered(0, 0)
	for name, change := range map[string]func(f fixture){
		"used":      func(f fixture) { f.open(p, Read) },
		"persisted": func(f fixture) { f.open(p, Write|Quiet).SetDeadline(0) },
		"replaced":  func(f fixture) { f.open(p, Write).Delete(); f.set(p, nil, 2*startTime) },
		"flushed":   func(f fixture) { f.Flush(0) },
		"swapped":   func(f fixture) { f.Swap(0, 1) },
	} {
		f := newFixture(t)
		f.set(p, nil, 2*startTime)
		f.SetTime(startTime + 1000)
		f.Survey(Policy{Order: LeastRecent, OnlyVolatile: true, Samples: 5})
		change(f)
		require.Zero(t, f.Evict(1<<20), name)
	}
}

func TestAFewKeysWithADeadlineAreFoundAmongMany(t *testing.T) {
	f, want := newFixture(t), map[place]bool{}
	for i := range 20_000 {
		f.set(numbered(0, i), nil, 0)
		if i%4000 == 0 {
			f.set(numbered(0, i), nil, 2*startTime)
			want[numbered(0, i)] = true
		}
	}
	require.Equal(t, want, f.evictKeys(Policy{Order: AnyOrder, OnlyVolatile: true, Samples: 5}, 100))
}

func TestAnOverdueVictimExpiresInstead(t *testing.T) {
	f := newFixture(t)
	f.set(numbered(0, 0), nil, 0)
	f.SetTime(startTime + 1000)
	f.set(numbered(0, 1), nil, startTime+1001)
	f.SetTime(startTime + 2000)
	f.Survey(Policy{Order: LeastRecent, Samples: 5})
	require.Zero(t, f.Evict(1))
	require.Equal(t, map[place]int{numbered(0, 1): 1}, f.expired)
}

func TestTheCountOfUsesDecaysByIdleMinutes(t *testing.T) {
	f, p := newFixture(t), place{key: "k"}
	f.SetCounting(Counting{On: true, DecayMinutes: 2})
	f.set(p, nil, 0)
	f.open(p, Quiet).SetFrequency(20)
	f.SetTime(startTime + 7*60_000)
	require.EqualValues(t, 17, f.open(p, Quiet).Frequency())
	require.EqualValues(t, 18, f.open(p, Read).Frequency())
	require.EqualValues(t, 19, f.open(p, Read).Frequency(), "the same minutes do not count twice")
	f.SetTime(startTime + 1000*60_000)
	require.Zero(t, f.open(p, Quiet).Frequency())
}

func TestLowestAgreesWithSorting(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		words := rapid.SliceOfNDistinct(rapid.Int64Min(0), 1, 400, rapid.ID).Draw(t, "words")
		n := rapid.IntRange(1, len(words)).Draw(t, "n")
		require.Equal(t, slices.Sorted(slices.Values(words))[:n], lowest(words, n))
	})
}
