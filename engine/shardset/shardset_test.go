package shardset_test

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/shardset"
)

func TestASetAgreesWithAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		var first, second shardset.Set
		inFirst, inEither := map[int]bool{}, map[int]bool{}
		for range random.IntN(40) {
			shard := random.IntN(shardset.Max)
			first.Add(shard)
			inFirst[shard], inEither[shard] = true, true
		}
		for range random.IntN(3) {
			shard := random.IntN(shardset.Max)
			second.Add(shard)
			inEither[shard] = true
		}
		require.Equal(t, len(inEither) == len(inFirst), first.Covers(&second))

		first.AddAll(&second)
		require.Equal(t, slices.Sorted(maps.Keys(inEither)), slices.Collect(first.All))
		require.Equal(t, len(inEither), first.Len())
		for shard := range shardset.Max {
			require.Equal(t, inEither[shard], first.Has(shard))
		}
	}
}

func TestFirstIsTheLowestShard(t *testing.T) {
	var set shardset.Set
	require.Equal(t, -1, set.First())
	for shard := shardset.Max - 1; shard >= 0; shard-- {
		set.Add(shard)
		require.Equal(t, shard, set.First())
	}
}

func TestBelowAndOfHoldExactlyTheirShards(t *testing.T) {
	for shard := range shardset.Max {
		below, only := shardset.Below(shard), shardset.Of(shard)
		require.Equal(t, shard, below.Len())
		require.Equal(t, []int{shard}, slices.Collect(only.All))
		below.AddAll(&only)
		require.Equal(t, shardset.Below(shard+1), below)
	}
}
