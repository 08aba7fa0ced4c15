package shard

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func endsInOdd(key []byte) bool { return key[len(key)-1]%2 == 1 }

func TestOnlyImportedKeysOutliveTheirDeadlines(t *testing.T) {
	const keys = 5000
	f := newFixture(t)
	f.SetImporting(endsInOdd)
	for i := range keys {
		f.set(numbered(0, i), nil, startTime)
	}
	f.SetTime(startTime + 1)
	require.False(t, f.open(numbered(0, 0), Read).Exists())
	require.False(t, f.open(numbered(0, 1), Read).Exists())
	require.Equal(t, map[place]int{numbered(0, 0): 1}, f.expired)

	f.settle(t)
	require.Equal(t, keys/2, f.keys(0))
	for p := range f.expired {
		require.False(t, endsInOdd([]byte(p.key)), p)
	}

	f.SetImporting(nil)
	f.settle(t)
	require.Zero(t, f.keys(0))
}

func TestOverdueImportedKeysDoNotCrowdOutVictims(t *testing.T) {
	f := newFixture(t)
	f.SetImporting(endsInOdd)
	for i := range 5000 {
		f.set(numbered(0, i), nil, int64(i%2)*startTime)
	}
	f.SetTime(startTime + 1)
	f.options.Evicted = func(_ int, key []byte) { require.False(t, endsInOdd(key)) }
	f.Survey(Policy{Order: LeastRecent, Samples: 5})
	require.Positive(t, f.Evict(1))
}
