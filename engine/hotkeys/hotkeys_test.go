package hotkeys

import (
	"math/rand/v2"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"github.com/zeebo/xxh3"
)

// loop feeds a sampler and a sketch on a clock of its own.
type loop struct {
	sampler Sampler
	sketch  Sketch
	now     time.Duration
	picks   int
}

const batchSize = 16

// run sends batches at a steady rate; use says what each place in a batch holds.
func (l *loop) run(length time.Duration, perSecond int, use func(index int) (key string, write bool)) {
	for end := l.now + length; l.now < end; l.now += batchSize * time.Second / time.Duration(perSecond) {
		if second := 1 + int64(l.now/time.Second); !l.sampler.Skips(batchSize, second) {
			l.sampler.Pick(batchSize, second, func(index, weight int) {
				key, write := use(index)
				l.sketch.Add(Use{Key: []byte(key), Hash: xxh3.HashString(key), Write: write, Weight: weight}, l.now)
				l.picks++
			})
		}
	}
}

func (l *loop) busiest() []Key { return Busiest([]*Sketch{&l.sketch}, l.now) }

func coldKeys(int) (string, bool) { return strconv.Itoa(rand.Int()), false }

func TestRatesAreEstimatedWhateverThePlaceInThePipeline(t *testing.T) {
	for _, perSecond := range []int{320, 32_000, 3_200_000} {
		l := new(loop)
		l.run(12*time.Second, perSecond, func(index int) (string, bool) {
			switch {
			case index < 6:
				return "first", index < 2
			case index >= 14:
				return "second", true
			}
			return coldKeys(index)
		})
		keys, share := l.busiest(), float64(perSecond)/batchSize
		require.Len(t, keys, 2, "cold keys are not listed")
		require.Equal(t, []string{"first", "second"}, []string{keys[0].Name, keys[1].Name})
		require.InEpsilon(t, 4*share, keys[0].Reads, 0.3)
		require.InEpsilon(t, 2*share, keys[0].Writes, 0.3)
		require.InEpsilon(t, 2*share, keys[1].Writes, 0.3)
		require.Zero(t, keys[1].Reads)
	}
}

func TestPicksDoNotGrowWithTheTraffic(t *testing.T) {
	l := new(loop)
	l.run(time.Second, 6_400_000, coldKeys)
	require.Less(t, l.picks, 14*samplesPerSecond, "in a burst")
	l.picks = 0
	l.run(3*time.Second, 6_400_000, coldKeys)
	require.Less(t, l.picks, 3*2*samplesPerSecond)
}

func TestAKeyThatHasCooledGivesWayToAQuietOne(t *testing.T) {
	l := new(loop)
	l.run(2*time.Second, 3_200_000, func(int) (string, bool) { return "was hot", false })
	l.run(15*time.Second, 160, func(int) (string, bool) { return "quiet", false })
	keys := l.busiest()
	require.Len(t, keys, 1)
	require.Equal(t, "quiet", keys[0].Name)
	require.InEpsilon(t, 160, keys[0].Reads, 0.2)
}
