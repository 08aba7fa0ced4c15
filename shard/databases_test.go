package shard

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

func (f fixture) withKeys() []int { return DatabasesWithKeys(slices.All([]*Shard{f.Shard})) }

func TestOnlyAWritePutsADatabaseInUse(t *testing.T) {
	const last = MaxDatabases - 1
	f := newFixture(t)
	cell := f.open(numbered(last, 1), Read)
	f.Swap(last, 7)
	f.Flush(last)
	require.Empty(t, f.dbs)

	cell.Upgrade()
	cell.SetString([]byte("v"), 0)
	cell.Commit()
	require.Equal(t, []int{last}, f.withKeys())
	require.False(t, f.open(numbered(3, 1), Read).Exists())

	f.Swap(3, last)
	require.Equal(t, []int{3}, f.withKeys())
	require.True(t, f.open(numbered(3, 1), Read).Exists())
}

func TestDatabasesWhoseKeysHaveExpiredGiveTheirMemoryBack(t *testing.T) {
	f := newFixture(t)
	f.set(numbered(9000, 0), nil, 0)
	before := f.Memory().Used
	for db := range 4096 {
		f.set(numbered(db, 0), nil, startTime+1)
	}
	for second := range int64(3) {
		f.SetTime(startTime + 1000*(second+1))
		for f.NeedsMaintenance() {
			f.Maintain()
		}
	}
	require.Len(t, f.used, 1)
	require.Equal(t, before, f.Memory().Used)
}

func TestEvictionReachesEachOfManySmallDatabases(t *testing.T) {
	const databases = 4096
	f := newFixture(t)
	for db := range databases {
		f.set(numbered(db, 0), nil, 0)
	}
	policy := Policy{Order: LeastRecent, Samples: 5}
	f.Survey(policy)
	require.LessOrEqual(t, len(f.refs), surveySamples)
	require.Len(t, f.evictKeys(policy, databases), databases)
}

func TestEvictionCountsTheTablesThatItEmpties(t *testing.T) {
	f := newFixture(t)
	for db := range 1000 {
		f.set(numbered(db, 0), nil, 0)
	}
	f.options.Evicted = func(int, []byte) {}
	for goal := f.Footprint() / 2; f.Footprint() > goal; {
		_, found := f.Survey(Policy{Order: LeastRecent, Samples: 5})
		require.True(t, found)
		f.Evict(f.Footprint() - goal)
	}
	require.InDelta(t, 500, len(f.withKeys()), 10)
}
