package main

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/bench/load"
)

func TestARowIsJudgedByTheMedianOfItsRoundsRatios(t *testing.T) {
	figures := func(darter ...float64) map[string]figure {
		return map[string]figure{
			darterName: newFigure(darter),
			redisName:  newFigure([]float64{10, 20, 100}),
			floorName:  newFigure([]float64{30, 60, 300}),
		}
	}
	rate, latency := row{metric: throughput, goal: 3.5}, row{metric: p99, goal: 1.2}
	require.Equal(t, met, judge(rate, figures(35, 1, 350), nil).Verdict)
	require.Equal(t, metByFloor, judge(rate, figures(28, 56, 280), nil).Verdict)
	require.Equal(t, missed, judge(rate, figures(26, 52, 1000), nil).Verdict)
	require.Equal(t, met, judge(latency, figures(12, 24, 500), nil).Verdict)
	require.Equal(t, missed, judge(latency, figures(30, 60, 300), nil).Verdict, "the floor excuses only a rate")
	require.Equal(t, failed, judge(latency, figures(0, 0, 0), nil).Verdict)
	require.Equal(t, failed, judge(rate, nil, errors.New("refused")).Verdict)
}

func TestRowsAreSelectedByGroupNameOrPattern(t *testing.T) {
	rows, err := selectRows(allRows(), []string{"types/hash", "shards", "[s1][t0]*/p64"})
	require.NoError(t, err)
	var ids []string
	for _, r := range rows {
		ids = append(ids, r.id())
	}
	require.Equal(t, []string{"strings/p64", "shards/2-p16", "shards/2-c1", "shards/8-c1", "types/hash", "10m/p64"}, ids)

	_, err = selectRows(allRows(), []string{"strings", "strnigs"})
	require.ErrorContains(t, err, "strnigs")
}

func TestEveryRowHasItsOwnNameAndValidLoads(t *testing.T) {
	seen := map[string]bool{}
	for _, r := range allRows() {
		require.False(t, seen[r.id()], r.id())
		seen[r.id()] = true
		for _, c := range []load.Config{r.load, r.setup.data} {
			if c != (load.Config{}) {
				_, err := load.New(c)
				require.NoError(t, err, r.id())
			}
		}
	}
}

func TestServerAndClientGetACoreEachUnlessTheyShare(t *testing.T) {
	server, client := place([]int{0, 2, 5}, false)
	require.Equal(t, [][]int{{5}, {2}}, [][]int{server, client})
	server, client = place([]int{0, 2, 5}, true)
	require.Equal(t, [][]int{{2, 5}, {2, 5}}, [][]int{server, client})
}
