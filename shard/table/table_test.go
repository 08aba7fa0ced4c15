package table

import (
	"maps"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/record"
)

// fixture is a table beside a plain map from its keys to their deadlines.
type fixture struct {
	*Table
	model map[string]int64
}

func newFixture(t interface{ Cleanup(func()) }, seed Seed) fixture {
	a := arena.New(nil)
	t.Cleanup(func() { a.Reset(); a.Unmap() })
	return fixture{New(a, seed), map[string]int64{}}
}

func (f fixture) put(key string, deadline int64) {
	ref, hash := f.arena.Alloc(record.SizeFor(0, len(key), 0, deadline)), f.seed.Hash([]byte(key))
	f.record(ref).Init(0, 0, len(key), 0, deadline)
	copy(f.record(ref).Key(), key)
	if old, rec := f.Find([]byte(key), hash); old != 0 {
		f.Replace(hash, old, ref, deadline)
		f.arena.Free(old, rec.Size())
	} else {
		f.Reserve(hash)
		f.Insert(hash, ref, deadline)
	}
	f.model[key] = deadline
}

func (f fixture) delete(key string) {
	hash := f.seed.Hash([]byte(key))
	if ref, rec := f.Find([]byte(key), hash); ref != 0 {
		f.Remove(hash, ref)
		f.arena.Free(ref, rec.Size())
	}
	delete(f.model, key)
}

func (f fixture) keyOf(ref arena.Ref) string { return string(f.record(ref).Key()) }

func (f fixture) fill(n int) {
	for i := range n {
		f.put(strconv.Itoa(i), 0)
	}
}

// keyRange draws adjacent keys: often enough of them to split or merge segments.
func keyRange(t *rapid.T) []string {
	from := 500 * rapid.IntRange(0, 4).Draw(t, "from")
	keys := make([]string, rapid.SampledFrom([]int{1, 400, 1500, 3500}).Draw(t, "count"))
	for i := range keys {
		keys[i] = strconv.Itoa(from + i)
	}
	return keys
}

func (f fixture) requireMatch(t *rapid.T) {
	var refs []arena.Ref
	for at := Position(0); at < End; {
		refs, at = f.Segment(refs, at)
	}
	volatile := 0
	for _, ref := range refs {
		key := f.record(ref).Key()
		f.BucketAddress(f.seed.Hash(key))
		f.RecordAddress(f.seed.Hash(key))
		hashes := []uint64{f.seed.Hash(key), ^f.seed.Hash(key)}
		f.PrefetchBuckets(Hashes{First: &hashes[0], Stride: 8, Len: 2})
		f.PrefetchRecords(Hashes{First: &hashes[0], Stride: 8, Len: 2})
		found, rec := f.Find(key, f.seed.Hash(key))
		if deadline, ok := f.model[string(key)]; !ok || found != ref || rec.Deadline() != deadline {
			t.Fatalf("key %s differs from the model", key)
		} else if deadline != 0 {
			volatile++
			if deadline < f.Soonest() {
				t.Fatalf("key %s expires before Soonest", key)
			}
		}
	}
	require.Equal(t, []int{len(f.model), len(f.model), volatile}, []int{len(refs), f.Len(), f.Volatile()})
}

func TestTableMatchesAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFixture(t, Seed(rapid.Uint64().Draw(t, "seed")))
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				spread := rapid.SampledFrom([]int{1, 2, 100}).Draw(t, "spread of deadlines")
				for i, key := range keyRange(t) {
					f.put(key, int64(i%spread))
				}
			},
			"delete": func(t *rapid.T) {
				for _, key := range keyRange(t) {
					f.delete(key)
				}
			},
			"expire": func(t *rapid.T) {
				now := rapid.Int64Range(1, 101).Draw(t, "now")
				maps.DeleteFunc(f.model, func(_ string, deadline int64) bool { return 0 < deadline && deadline < now })
				f.ResetSoonest()
				for at := Position(0); at < End; {
					var due []arena.Ref
					due, at, _ = f.Due(nil, at, now)
					for _, ref := range due {
						if _, alive := f.model[f.keyOf(ref)]; alive {
							t.Fatalf("key %s is not due", f.keyOf(ref))
						}
						f.delete(f.keyOf(ref))
					}
				}
			},
			"": f.requireMatch,
		})
	})
}

func TestScanSeesEachKeyThatStayedExactlyOnce(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f := newFixture(t, Seed(rapid.Uint64().Draw(t, "seed")))
		f.fill(rapid.SampledFrom([]int{10, 1000, 4000}).Draw(t, "keys"))
		stayed, seen := maps.Clone(f.model), map[string]int{}
		for at := Position(0); at < End; {
			for steps := rapid.IntRange(30, 200).Draw(t, "steps"); steps > 0 && at < End; steps-- {
				refs, next := f.Scan(nil, at)
				require.Greater(t, next, at)
				for _, ref := range refs {
					seen[f.keyOf(ref)]++
				}
				at = next
			}
			grow := rapid.Bool().Draw(t, "grow")
			for i, key := range keyRange(t) {
				if grow {
					f.put(key, 0)
				} else if i%20 != 0 {
					f.delete(key)
					delete(stayed, key)
				}
			}
		}
		for key := range stayed {
			if seen[key] != 1 {
				t.Fatalf("key %s was seen %d times", key, seen[key])
			}
		}
	})
}

func TestTableShrinksBackToOneSegment(t *testing.T) {
	const keys = 100_000
	f := newFixture(t, 1)
	f.fill(keys)
	require.Less(t, f.Bytes(), 16*keys)
	for i := 1; i < keys; i++ {
		f.delete(strconv.Itoa(i))
	}
	require.Equal(t, arena.PageBytes, f.Bytes())
	require.Len(t, f.routes, 1)
	require.Equal(t, "0", f.keyOf(f.Random()))
}

func TestChurnKeepsMissesShort(t *testing.T) {
	const keys = splitAt - 1
	f := newFixture(t, 1)
	f.fill(keys)
	for i := range 100 * keys {
		f.delete(strconv.Itoa(i))
		f.put(strconv.Itoa(i+keys), 0)
	}
	probes := 0
	for _, r := range f.routes {
		for home := range bucketsPerSegment {
			for i := home; i < home+bucketsPerSegment; i++ {
				probes++
				if r.buckets[i%bucketsPerSegment].passed == 0 {
					break
				}
			}
		}
	}
	require.Less(t, float64(probes)/float64(len(f.routes)*bucketsPerSegment), 3.0)
}

func TestRandomReachesEveryKey(t *testing.T) {
	f := newFixture(t, 1)
	require.Zero(t, f.Random())
	f.fill(3000)
	unseen := maps.Clone(f.model)
	for draws := 0; len(unseen) > 0 && draws < 1_000_000; draws++ {
		delete(unseen, f.keyOf(f.Random()))
	}
	require.Empty(t, unseen)
}

func TestDismantleYieldsEveryRecordAndFreesEverySegment(t *testing.T) {
	f := newFixture(t, 1)
	f.fill(10_000)
	var refs []arena.Ref
	for at := Position(0); at < End; {
		refs, at = f.Dismantle(refs, at)
	}
	slices.Sort(refs)
	require.Equal(t, len(f.model), len(slices.Compact(refs)))
	for _, ref := range refs {
		f.arena.Free(ref, f.record(ref).Size())
	}
	require.Zero(t, f.arena.Stats().Used)
}
