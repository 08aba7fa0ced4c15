package shard

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

// blob is an Object whose elements are bytes.
type blob struct{ data []byte }

func (b *blob) Len() int      { return len(b.data) }
func (b *blob) Bytes() int    { return len(b.data) }
func (b *blob) Clone() Object { return &blob{slices.Clone(b.data)} }

type place struct {
	db  int
	key string
}

// entry is what the model knows of a key.
type entry struct {
	kind     Kind
	object   bool
	value    []byte
	deadline int64
}

// fixture is a shard that counts the keys that it reports as expired.
type fixture struct {
	*Shard
	expired map[place]int
}

const startTime = 1_700_000_000_000

func newFixture(t interface{ Cleanup(func()) }) fixture {
	f := fixture{expired: map[place]int{}}
	f.Shard = New(Options{Seed: 1, Expired: func(db int, key []byte) { f.expired[place{db, string(key)}]++ }})
	f.SetTime(startTime)
	t.Cleanup(f.Close)
	return f
}

func (f fixture) hash(p place) uint64 { return f.options.Seed.Hash([]byte(p.key)) }

func (f fixture) open(p place, access Access) *Cell {
	cell := new(Cell)
	f.Open(cell, p.db, []byte(p.key), f.hash(p), access)
	return cell
}

func (f fixture) set(p place, value []byte, deadline int64) {
	cell := f.open(p, Write)
	cell.SetString(value, deadline)
	cell.Commit()
}

func (f fixture) delete(p place) {
	cell := f.open(p, Write)
	cell.Delete()
	cell.Commit()
}

// settle does all background work that is due.
func (f fixture) settle(t require.TestingT) {
	for done := 0; f.NeedsMaintenance(); done++ {
		require.Less(t, done, 100_000, "maintenance does not end")
		f.Maintain()
	}
}

var (
	places = rapid.Custom(func(t *rapid.T) place {
		keys := []string{"", "a", strings.Repeat("k", 255), strings.Repeat("k", 256)}
		return place{rapid.IntRange(0, 1).Draw(t, "db"), keys[rapid.IntRange(0, len(keys)-1).Draw(t, "key")]}
	})
	valueSizes = rapid.OneOf(rapid.IntRange(0, 24), rapid.IntRange(0, 600), rapid.IntRange(HeavyBytes-8, HeavyBytes+8))
)

func drawValue(t *rapid.T) []byte {
	return pattern(valueSizes.Draw(t, "size"), rapid.Byte().Draw(t, "first"))
}

// pattern returns bytes that differ from any shifted copy of themselves nearby.
func pattern(n int, first byte) []byte {
	period := make([]byte, 251)
	for i := range period {
		period[i] = first + byte(i)
	}
	return bytes.Repeat(period, n/len(period)+1)[:n]
}

func (f fixture) requireMatch(t *rapid.T, model map[place]entry) {
	var keys, volatile [2]int
	var objectBytes int64
	var heavy int32
	for p, want := range model {
		cell := f.open(p, Read)
		value := cell.Bytes()
		if want.object {
			value = cell.Object().(*blob).data
			objectBytes += int64(len(value))
		}
		require.Equal(t, want.kind, cell.Kind())
		require.Equal(t, want.deadline, cell.Deadline())
		require.True(t, bytes.Equal(want.value, value), "the value differs")
		require.Greater(t, cell.Size(), len(p.key)+len(value))
		keys[p.db]++
		if want.deadline != 0 {
			volatile[p.db]++
		}
		if len(value) >= HeavyBytes {
			heavy++
			require.True(t, f.Heavy.MayHold(f.hash(p)))
		}
	}
	for db := range keys {
		gotKeys, gotVolatile := f.Len(db)
		require.Equal(t, [2]int{keys[db], volatile[db]}, [2]int{gotKeys, gotVolatile})
	}
	if len(f.flushed) == 0 {
		require.Equal(t, objectBytes, f.Memory().Objects)
		require.Equal(t, heavy, f.Heavy.total.Load())
	}
}

func TestCellsMatchAMap(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		f, model := newFixture(t), map[place]entry{}
		deadline := func(t *rapid.T) int64 {
			return rapid.SampledFrom([]int64{0, f.now, f.now + 5, f.now + 1000}).Draw(t, "deadline")
		}
		// edit changes one key; change updates the entry to match.
		edit := func(change func(*rapid.T, *Cell, *entry)) func(*rapid.T) {
			return func(t *rapid.T) {
				p := places.Draw(t, "place")
				cell, e := f.open(p, Write), model[p]
				existed := e.kind != None
				require.Equal(t, existed, cell.Exists())
				change(t, cell, &e)
				require.Equal(t, existed || e.kind != None, cell.Changed())
				require.Equal(t, !existed && e.kind != None, cell.Created())
				emptied := e.kind != None && e.kind != String && e.kind != Stream && len(e.value) == 0
				require.Equal(t, emptied, cell.Commit())
				model[p] = e
				if emptied || e.kind == None {
					delete(model, p)
				}
			}
		}
		t.Repeat(map[string]func(*rapid.T){
			"set string": edit(func(t *rapid.T, cell *Cell, e *entry) {
				*e = entry{kind: String, value: drawValue(t), deadline: deadline(t)}
				cell.SetString(e.value, e.deadline)
			}),
			"set collection": edit(func(t *rapid.T, cell *Cell, e *entry) {
				kind := rapid.SampledFrom([]Kind{List, Stream, firstExtended, laterExtended}).Draw(t, "kind")
				if !cell.Expect(kind) {
					cell.Reset(kind)
					e.deadline = 0
				}
				e.kind, e.value, e.object = kind, drawValue(t), rapid.Bool().Draw(t, "object")
				if e.object {
					cell.SetObject(&blob{slices.Clone(e.value)})
				} else {
					cell.SetBytes(e.value)
				}
			}),
			"splice": edit(func(t *rapid.T, cell *Cell, e *entry) {
				if cell.Expect(Hash) {
					e.kind = Hash
				}
				from := rapid.IntRange(0, len(e.value)).Draw(t, "from")
				to, insert := rapid.IntRange(from, len(e.value)).Draw(t, "to"), drawValue(t)
				e.value = slices.Concat(e.value[:from], insert, e.value[to:])
				if e.object {
					object := cell.Object().(*blob)
					object.data = slices.Replace(object.data, from, to, insert...)
					cell.Touch()
				} else {
					copy(cell.Splice(from, to-from, len(insert)), insert)
				}
			}),
			"set deadline": edit(func(t *rapid.T, cell *Cell, e *entry) {
				if cell.Exists() {
					e.deadline = deadline(t)
					cell.SetDeadline(e.deadline)
				}
			}),
			"delete": edit(func(t *rapid.T, cell *Cell, e *entry) {
				require.Equal(t, e.kind != None, cell.Delete())
				*e = entry{}
			}),
			"copy or move": func(t *rapid.T) {
				from, to := places.Draw(t, "from"), places.Draw(t, "to")
				if from == to || model[from].kind == None {
					t.Skip("nothing to copy")
				}
				source, target := f.open(from, Write), f.open(to, Write)
				model[to] = model[from]
				if rapid.Bool().Draw(t, "move") {
					target.MoveFrom(source)
					delete(model, from)
				} else {
					target.CopyFrom(source)
				}
				source.Commit()
				target.Commit()
			},
			"pass time": func(t *rapid.T) {
				f.SetTime(f.now + rapid.Int64Range(1, 10).Draw(t, "milliseconds"))
				active, due := rapid.Bool().Draw(t, "active"), map[place]int{}
				for p, e := range model {
					if e.deadline != 0 && e.deadline < f.now {
						due[p] = 1
						delete(model, p)
						require.True(t, active || !f.open(p, Read).Exists())
					}
				}
				if active {
					f.settle(t)
				}
				require.Equal(t, due, f.expired)
				clear(f.expired)
			},
			"flush or swap": func(t *rapid.T) {
				if rapid.Bool().Draw(t, "flush") {
					f.Flush(0)
					maps.DeleteFunc(model, func(p place, _ entry) bool { return p.db == 0 })
					return
				}
				f.Swap(0, 1)
				swapped := map[place]entry{}
				for p, e := range model {
					swapped[place{1 - p.db, p.key}] = e
				}
				model = swapped
			},
			"": func(t *rapid.T) { f.requireMatch(t, model) },
		})
		for p := range model {
			f.delete(p)
		}
		f.settle(t)
		require.Equal(t, f.Memory().Tables, f.Memory().Used, "a record has leaked")
	})
}

func TestSpliceKeepsAValueThatCrossesIntoLongLengths(t *testing.T) {
	f, p := newFixture(t), place{key: "k"}
	want := pattern(1<<16-4, 0)
	f.set(p, want, startTime+1)
	for _, step := range []struct{ remove, insert int }{{0, 3}, {0, 1}, {2, 10}, {9, 0}, {1 << 15, 0}, {1<<15 - 100, 0}} {
		cell, insert := f.open(p, Write), pattern(step.insert, 100)
		copy(cell.Splice(5, step.remove, step.insert), insert)
		want = slices.Replace(want, 5, 5+step.remove, insert...)
		cell.Commit()
		require.True(t, bytes.Equal(want, cell.Bytes()), "after %+v", step)
		require.EqualValues(t, startTime+1, cell.Deadline())
	}
}

func TestKeyOpenedForReadingCannotBeChanged(t *testing.T) {
	f, p := newFixture(t), place{key: "k"}
	f.set(p, []byte("old"), 0)
	cell := f.open(p, Read)
	require.Panics(t, func() { cell.SetString([]byte("new"), 0) })
	require.Panics(t, func() { cell.Delete() })
	require.Equal(t, "old", string(f.open(p, Read).Bytes()))
	cell.Upgrade()
	require.True(t, cell.Delete())
}

func TestQuietAccessLeavesTheIdleTime(t *testing.T) {
	f, p := newFixture(t), place{key: "k"}
	f.set(p, nil, 0)
	f.SetTime(startTime + 7000)
	require.EqualValues(t, 7, f.open(p, Quiet).IdleSeconds())
	f.open(p, Quiet).SetIdleSeconds(1000)
	require.EqualValues(t, 1000, f.open(p, Quiet).IdleSeconds())
	require.Zero(t, f.open(p, Read).IdleSeconds())
}
