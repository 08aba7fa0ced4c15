package dict

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func key(i int) []byte { return strconv.AppendInt([]byte("key:"), int64(i), 10) }

func filled(n int) *Dict {
	d := New()
	for i := range n {
		d.Set(key(i), nil)
	}
	return d
}

func contents(d *Dict) map[string]string {
	entries := map[string]string{}
	for k, v := range d.All() {
		entries[string(k)] = string(v)
	}
	return entries
}

func TestBehavesLikeAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		d, model := New(), map[string]string{}
		d.seed = rapid.Uint64().Draw(t, "seed")
		random := rand.New(rand.NewPCG(d.seed, 0))
		keys := rapid.SampledFrom([]int{3, 50, 4000}).Draw(t, "keys")
		for range 4 {
			deletePercent := rapid.SampledFrom([]int{0, 50, 100}).Draw(t, "deletePercent")
			longest := rapid.SampledFrom([]int{1, 30, 2 * maxSharedRecord}).Draw(t, "longest")
			for step := range 2 * keys {
				k := key(random.IntN(keys))
				want, existed := model[string(k)]
				if got, found := d.Get(k); found != existed || string(got) != want {
					t.Fatalf("%s is %q, not %q", k, got, want)
				}
				if random.IntN(100) < deletePercent {
					require.True(t, existed == d.Delete(k))
					delete(model, string(k))
				} else {
					value := strings.Repeat(string(rune('a'+step%26)), random.IntN(1+random.IntN(longest)))
					require.True(t, existed != d.Set(k, []byte(value)))
					model[string(k)] = value
				}
			}
			original := d
			d = original.Clone().(*Dict)
			for k := range model {
				original.Delete([]byte(k))
			}
			require.Empty(t, contents(original))
			require.Equal(t, len(model), d.Len())
			require.True(t, maps.Equal(model, contents(d)))
		}
	})
}

func TestScanVisitsLastingKeysOnceWhileOthersComeAndGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lasting := rapid.IntRange(0, 300).Draw(t, "lasting")
		d, visits := filled(lasting), map[string]int{}
		for cursor := uint64(0); ; {
			size := lasting + rapid.SampledFrom([]int{0, 10, 3000}).Draw(t, "others")
			for d.Len() < size {
				d.Set(key(d.Len()), nil)
			}
			for d.Len() > size {
				d.Delete(key(d.Len() - 1))
			}
			cursor = d.Scan(cursor, size/8+1, func(k, _ []byte) { visits[string(k)]++ })
			if cursor == 0 {
				break
			}
		}
		for i := range lasting {
			require.Equal(t, 1, visits[string(key(i))])
		}
	})
}

func TestRandomPicksAreFairAfterLopsidedDeletion(t *testing.T) {
	d := filled(20_000)
	var doomed []string
	d.Scan(0, 19_000, func(k, _ []byte) { doomed = append(doomed, string(k)) })
	for _, k := range doomed[100:] {
		d.Delete([]byte(k))
	}
	for _, count := range []int{1, d.Len() / 10, d.Len() / 2} {
		const expected = 100
		picks := map[string]int{}
		for range expected * d.Len() / count {
			d.Sample(count, func(k, _ []byte) { picks[string(k)]++ })
		}
		require.Len(t, picks, d.Len())
		chiSquare := 0.0
		for _, n := range picks {
			chiSquare += float64((n-expected)*(n-expected)) / expected
		}
		// The mean is at most Len, and this is over ten standard deviations above it.
		require.Less(t, chiSquare, 1.5*float64(d.Len()), "samples of %d", count)
	}
}

func TestBytesMatchesTheHeap(t *testing.T) {
	heap := func() int {
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int(stats.HeapAlloc)
	}
	before := heap()
	d := filled(200_000)
	require.InEpsilon(t, heap()-before, d.Bytes(), 0.05)
}

func TestMemoryComesBackAsKeysGo(t *testing.T) {
	const n = 100_000
	d := filled(n)
	full := d.Bytes()
	for i := 1; i < n; i++ {
		if i%20 != 0 {
			d.Delete(key(i))
		}
	}
	require.Less(t, d.Bytes(), full/5)
	for i := 20; i < n; i += 20 {
		d.Delete(key(i))
	}
	require.Equal(t, map[string]string{"key:0": ""}, contents(d))
	require.Less(t, d.Bytes(), 2*maxPageBytes)
}

func TestOverwritingDoesNotGrowTheDictionary(t *testing.T) {
	for _, n := range []int{1, 5000} {
		d := filled(n)
		before := d.Bytes()
		for i := range 100_000 {
			d.Set(key(i%n), fmt.Append(nil, i%11*9))
		}
		require.Less(t, d.Bytes(), 2*before)
	}
}
