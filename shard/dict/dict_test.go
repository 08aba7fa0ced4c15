package dict

import (
	"fmt"
	"iter"
	"maps"
	"math"
	"math/rand/v2"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
)

func key(i int) []byte { return strconv.AppendInt([]byte("key:"), int64(i), 10) }

func filled(n int) *Dict {
	d := New()
	for i := range n {
		d.Set(key(i), nil)
	}
	return d
}

type modelEntry struct {
	value    string
	deadline int64
}

type model map[string]modelEntry

func contents(d *Dict) model {
	entries := model{}
	for k, v := range d.All() {
		entries[string(k)] = modelEntry{string(v), d.Deadline(k)}
	}
	return entries
}

func frozenContents(entries iter.Seq[Entry]) model {
	all := model{}
	for e := range entries {
		all[string(e.Key)] = modelEntry{string(e.Value), e.Deadline}
	}
	return all
}

// freeze returns a function that requires the frozen entries to be those of now.
func freeze(t *rapid.T, d *Dict, now model) (check func()) {
	want, pieces := maps.Clone(now), frozen.New(new(frozentest.Keeper))
	entries := d.Freeze(pieces)
	return func() {
		require.True(t, maps.Equal(want, frozenContents(entries.Peek)))
		_, err := pieces.Spill(1 << 14)
		require.NoError(t, err)
		require.True(t, maps.Equal(want, frozenContents(entries.Drain)))
	}
}

func requireDeadlines(t *rapid.T, d *Dict, want model, limit int64) {
	timed, soonest, due := 0, int64(math.MaxInt64), 0
	for _, e := range want {
		if e.deadline != 0 {
			timed++
			soonest = min(soonest, e.deadline)
			require.True(t, e.deadline <= d.Latest())
		}
		if e.deadline != 0 && e.deadline < limit {
			due++
		}
	}
	for k, deadline := range d.Before(limit) {
		require.True(t, deadline < limit && deadline == want[string(k)].deadline)
		due--
	}
	require.Zero(t, due)
	require.Equal(t, timed, d.Timed())
	require.Equal(t, soonest, d.Soonest())
}

// requireAccounts checks the sums that the dictionary keeps against its pages and segments.
func requireAccounts(t *rapid.T, d *Dict) {
	held, free, slotBytes := 0, 0, 0
	for _, pg := range d.pages.table {
		holes := 0
		for at := 0; at < len(pg.records); {
			f, end := measure(pg.records, at)
			if f == hole {
				holes += end - at
			}
			at = end
		}
		require.True(t, holes == int(pg.free))
		held += cap(pg.records)
		free += holes
	}
	for _, seg := range d.index.segments {
		slotBytes += len(seg.slots)
	}
	require.Equal(t, []int{held, free, slotBytes}, []int{d.pages.heldBytes, d.pages.freeBytes, d.index.slotBytes})
}

func TestBehavesLikeAMapWithDeadlinesAndFreezes(t *testing.T) {
	letters := strings.Repeat("abcdefghijklmnopqrstuvwxyz", 3000)
	rapid.Check(t, func(t *rapid.T) {
		d, want := New(), model{}
		d.seed = rapid.Uint64().Draw(t, "seed")
		random := rand.New(rand.NewPCG(d.seed, 0))
		keys := rapid.SampledFrom([]int{3, 3, 50, 50, 200, 700}).Draw(t, "keys")
		checkFrozen := freeze(t, d, want)
		for range 4 {
			deletePercent := rapid.SampledFrom([]int{0, 40, 100}).Draw(t, "deletePercent")
			timedPercent := rapid.SampledFrom([]int{0, 20, 50}).Draw(t, "timedPercent")
			longest := rapid.SampledFrom([]int{1, 30, 300, 2 * maxSharedRecord}).Draw(t, "longest")
			for range 2*keys + 20 {
				k := key(random.IntN(keys))
				old, existed := want[string(k)]
				if got, found := d.Get(k); found != existed || string(got) != old.value {
					t.Fatalf("%s is %q, not %q", k, got, old.value)
				}
				switch {
				case random.IntN(2*keys+20) == 0:
					checkFrozen()
					checkFrozen = freeze(t, d, want)
					requireDeadlines(t, d, want, random.Int64N(1000))
				case random.IntN(100) < deletePercent:
					require.True(t, existed == d.Delete(k))
					delete(want, string(k))
				case existed && random.IntN(100) < timedPercent:
					deadline := max(random.Int64N(1200)-200, 0)
					require.True(t, old.deadline == d.swapDeadline(k, deadline))
					want[string(k)] = modelEntry{old.value, deadline}
				default:
					size := random.IntN(1 + random.IntN(longest))
					if random.IntN(10) == 0 {
						size = len(old.value)
					} else if keys == 3 && random.IntN(4) == 0 {
						size = frozen.MaxChangeable
					}
					value := letters[random.IntN(26):][:size]
					require.True(t, existed != d.Set(k, []byte(value)))
					want[string(k)] = modelEntry{value, old.deadline}
				}
			}
			requireAccounts(t, d)
			original := d
			d = original.Clone().(*Dict)
			for k := range want {
				original.Delete([]byte(k))
			}
			require.Empty(t, contents(original))
			require.Equal(t, len(want), d.Len())
			require.True(t, maps.Equal(want, contents(d)))
			requireDeadlines(t, d, want, random.Int64N(1000))
		}
		checkFrozen()
	})
}

func TestScanVisitsLastingKeysOnceWhileOthersComeAndGo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lasting := rapid.IntRange(0, 300).Draw(t, "lasting")
		d, visits := filled(lasting), map[string]int{}
		for cursor := uint64(0); ; {
			size := lasting + rapid.SampledFrom([]int{0, 10, 1500}).Draw(t, "others")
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
	require.Less(t, d.Bytes(), full/12)
	for i := 20; i < n; i += 20 {
		d.Delete(key(i))
	}
	require.Equal(t, model{"key:0": {}}, contents(d))
	require.Less(t, d.Bytes(), 2<<10)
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

func TestOverheadStaysSmallThroughChurn(t *testing.T) {
	random, filler := rand.New(rand.NewPCG(1, 2)), make([]byte, 1000)
	// The last two are the most bytes for each entry, beyond its key and value.
	for _, c := range []struct{ entries, shortest, longest, timed, fresh, churned int }{
		{200, 0, 0, 0, 9, 11}, {2000, 0, 0, 0, 8, 10}, {20_000, 4, 12, 0, 10, 12}, {10_000, 1, 1, 1, 16, 17},
		{200, 100, 1000, 0, 50, 150}, {2000, 100, 1000, 1, 45, 100}, {2000, 1000, 1000, 0, 30, 30},
	} {
		d := New()
		put := func(i int) {
			d.Set(key(i), filler[:c.shortest+random.IntN(c.longest-c.shortest+1)])
			d.SetDeadline(key(i), int64(c.timed*(1+i)))
		}
		check := func(most int) {
			overhead := d.Bytes()
			for k, v := range d.All() {
				overhead -= len(k) + len(v)
			}
			assert.LessOrEqual(t, overhead, most*c.entries, "%+v", c)
		}
		for i := range c.entries {
			put(i)
		}
		check(c.fresh)
		for range 3 {
			half := random.Perm(c.entries)[:c.entries/2]
			for _, i := range half {
				d.Delete(key(i))
			}
			for _, i := range half {
				put(i)
				put(random.IntN(c.entries))
			}
		}
		check(c.churned)
	}
}

// A dictionary of this size has segments that know different numbers of their tags' bits.
func TestScanVisitsLastingKeysOnceWhileALargeIndexShrinks(t *testing.T) {
	const lasting, all = 3000, 33_000
	d, visits := filled(all), map[string]int{}
	for cursor := uint64(0); ; {
		cursor = d.Scan(cursor, 7, func(k, _ []byte) { visits[string(k)]++ })
		if cursor == 0 {
			break
		}
		for i := 0; i < 40 && d.Len() > lasting; i++ {
			require.True(t, d.Delete(key(d.Len()-1)))
		}
	}
	for i := range lasting {
		require.Equal(t, 1, visits[string(key(i))])
	}
}
