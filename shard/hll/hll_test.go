package hll

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func sketchOf(t *testing.T, from, to int) Sketch {
	const sparseLimit = 3000
	s := New(nil)
	for i := from; i < to; i++ {
		var err error
		s, _, err = s.Add([]byte(strconv.Itoa(i)), sparseLimit)
		if err != nil {
			t.Fatal(err)
		}
	}
	return s
}

func TestRegistersKeepTheirHighestRankInBothEncodings(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		limit := rapid.SampledFrom([]int{0, 40, 3000}).Draw(t, "limit")
		index := rapid.OneOf(rapid.IntRange(0, 12), rapid.IntRange(0, registerCount-1))
		rank := rapid.OneOf(rapid.Uint8Range(1, 2), rapid.Uint8Range(1, maxSparseRank+1))
		var model, got Union
		s := New(nil)
		for range rapid.IntRange(0, 60).Draw(t, "steps") {
			index, rank := index.Draw(t, "index"), rank.Draw(t, "rank")
			next, raised, err := s.raise(index, rank, limit)
			require.NoError(t, err)
			require.Equal(t, rank > model.ranks[index], raised)
			s, model.ranks[index] = next, max(model.ranks[index], rank)
		}
		require.True(t, s.Valid())
		require.NoError(t, got.Include(s))
		require.True(t, model.ranks == got.ranks)
		count, err := s.Count()
		require.NoError(t, err)
		require.Equal(t, model.Count(), count)
	})
}

func TestEstimatesAreWithinThreePercent(t *testing.T) {
	for _, n := range []int{1, 10, 1000, 30_000, 500_000} {
		count, err := sketchOf(t, 0, n).Count()
		require.NoError(t, err)
		require.InEpsilon(t, n, count, 0.03)
	}
}

func TestAUnionCountsSharedElementsOnce(t *testing.T) {
	var union Union
	require.NoError(t, union.Include(sketchOf(t, 0, 300)))
	require.NoError(t, union.Include(sketchOf(t, 200, 9000)))
	merged, err := union.AddTo(New(nil), 3000)
	require.NoError(t, err)
	require.Equal(t, sketchOf(t, 0, 9000), merged)
}

func TestArbitraryRunsAreAnErrorOrACount(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := append(New(nil)[:headerSize], rapid.SliceOf(rapid.Byte()).Draw(t, "runs")...)
		_, countErr := s.Count()
		require.Equal(t, countErr, new(Union).Include(s))
		s, _, addErr := s.Add(rapid.SliceOf(rapid.Byte()).Draw(t, "element"), 30)
		require.True(t, s.Valid())
		require.True(t, addErr == nil || countErr != nil, "a sound sketch refused an element")
	})
}
