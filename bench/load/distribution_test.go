package load

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestQuantilesOfMergedHistogramsAreWithinOnePercent(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		values := rapid.SliceOfN(rapid.Int64Range(0, math.MaxInt64), 1, 200).Draw(t, "values")
		q := rapid.Float64Range(0.001, 1).Draw(t, "q")
		var halves [2]histogram
		for i, v := range values {
			halves[i%2].record(time.Duration(v))
		}
		halves[0].merge(&halves[1])

		slices.Sort(values)
		exact := values[int(math.Ceil(q*float64(len(values))))-1]
		got := int64(halves[0].quantile(q))
		require.GreaterOrEqual(t, got, exact)
		require.LessOrEqual(t, got-exact, exact/100)
		require.EqualValues(t, values[len(values)-1], halves[0].quantile(1))
	})
}

func TestZipfDrawsEachRankByItsWeight(t *testing.T) {
	const ranks, draws, seed = 20, 100_000, 7
	for _, s := range []float64{0.5, 0.99, 1, 2} {
		z := newZipf(rand.New(rand.NewPCG(seed, 0)), ranks, s)
		var counts [ranks]float64
		for range draws {
			counts[z.next()]++
		}
		var total float64
		for k := range ranks {
			total += math.Pow(float64(k+1), -s)
		}
		for k, count := range counts {
			want := draws * math.Pow(float64(k+1), -s) / total
			require.InDelta(t, want, count, 5*math.Sqrt(want), "seed %d, exponent %v, rank %d", seed, s, k)
		}
	}
}

func TestAPassOfThePoolPopsFromListsWhatItPushes(t *testing.T) {
	c := Default()
	c.Workload, c.Keys, c.WritePercent = "list", 10_000, 50
	g, err := New(c)
	require.NoError(t, err)
	commands := regexp.MustCompile(`(LPUSH|RPOP)\r\n\$\d+\r\n(\S+)`).FindAllStringSubmatch(string(g.renderPool().wire), -1)
	growth, drift := map[string]int{}, 0
	for _, command := range commands {
		growth[command[2]] += map[string]int{"LPUSH": 1, "RPOP": -1}[command[1]]
	}
	for _, n := range growth {
		drift += max(n, -n)
	}
	require.Less(t, drift, len(commands)/50)
}
