package array

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
)

// model is the naive array.
type model struct {
	values map[uint64]string
	cursor uint64
}

func (m *model) indexes() []uint64 { return slices.Sorted(maps.Keys(m.values)) }

func (m *model) length() (length uint64) {
	for index := range m.values {
		length = max(length, index+1)
	}
	return length
}

func (m *model) delete(low, high uint64) int {
	before := len(m.values)
	if low == high {
		delete(m.values, low)
	} else {
		maps.DeleteFunc(m.values, func(index uint64, _ string) bool { return low <= index && index <= high })
	}
	if len(m.values) == 0 {
		m.cursor = 0
	}
	return before - len(m.values)
}

func (m *model) push(size uint64, value string) uint64 {
	if length := m.length(); size < length || size > length && 0 < m.cursor && m.cursor < length {
		at := length - 1
		if m.cursor > 0 {
			at = (m.cursor - 1) % length
		}
		var newestFirst []string
		for uint64(len(newestFirst)) < min(size, length) {
			value, isSet := m.values[at]
			if !isSet {
				break
			}
			newestFirst = append(newestFirst, value)
			at = min(at-1, length-1)
		}
		*m = model{values: map[uint64]string{}}
		for _, value := range slices.Backward(newestFirst) {
			m.values[m.cursor] = value
			m.cursor++
		}
	}
	index := m.cursor % size
	m.values[index] = value
	m.cursor = index + 1
	return index
}

func (m *model) requireEqual(t *testing.T, a *Array, from, to uint64) {
	t.Helper()
	require.Equal(t, len(m.values), a.Count())
	require.Equal(t, m.length(), a.Length())
	require.Equal(t, m.cursor, a.Cursor())

	all := m.indexes()
	want := slices.DeleteFunc(slices.Clone(all), func(i uint64) bool { return i < min(from, to) || i > max(from, to) })
	if from > to {
		slices.Reverse(want)
	}
	var got []uint64
	for index, value := range a.Walk(from, to) {
		if m.values[index] != string(value) {
			t.Fatalf("index %d has %.40q, and should have %.40q", index, value, m.values[index])
		}
		got = append(got, index)
	}
	require.True(t, slices.Equal(want, got), "the walk from %d to %d", from, to)

	var parts []Slice
	for _, index := range all {
		if len(parts) == 0 || parts[len(parts)-1].First/256 != index/256 {
			parts = append(parts, Slice{First: index})
		}
		parts[len(parts)-1].Last = index
		parts[len(parts)-1].Count++
	}
	require.True(t, slices.Equal(parts, slices.Collect(a.Slices(256))))
	if a.large != nil {
		requireSound(t, a.large)
	}
}

// freeze returns a function that checks the frozen array against the model as it is now.
func (m *model) freeze(t *testing.T, a *Array) (read func()) {
	want, elements := maps.Clone(m.values), a.Freeze(frozen.New(new(frozentest.Keeper)))
	return func() {
		got := map[uint64]string{}
		for index, value := range elements {
			got[index] = string(value)
		}
		require.True(t, maps.Equal(want, got), "the frozen array has changed")
	}
}

func requireSound(t *testing.T, l *large) {
	t.Helper()
	var totals directory
	for _, pages := range l.groups {
		require.NotEmpty(t, pages)
		require.LessOrEqual(t, len(pages), groupPages)
		totals.heapBytes += cap(pages) * int(unsafe.Sizeof(page{}))
	}
	for p := range l.pages {
		totals.account(p, 1)
		read := newPage(p.run)
		withinBounds := p.count == 1 || p.count > 1 && p.count <= runEntries && len(p.run) <= runBytes
		if !withinBounds || read.first != p.first || read.last != p.last || read.count != p.count {
			t.Fatalf("the page from %d to %d has %d entries in %d bytes", p.first, p.last, p.count, len(p.run))
		}
	}
	require.Equal(t, totals.count, l.count)
	require.Equal(t, totals.usedBytes, l.usedBytes)
	require.Equal(t, totals.heapBytes, l.heapBytes)
	require.True(t, l.count > runEntries/2 || l.usedBytes > runBytes/2, "it should have been packed")
}

func TestAnArrayAgreesWithAMap(t *testing.T) {
	for name, shape := range map[string]struct {
		base, indexes, stride uint64
		steps, longValues     int // the latter in a thousand
	}{
		"small":        {0, 40, 1, 3000, 2},
		"about a run":  {0, 150, 1, 5000, 5},
		"long values":  {0, 1500, 3, 4000, 500},
		"dense":        {0, 30_000, 1, 40_000, 2},
		"sparse":       {0, 30_000, MaxIndex / 30_000, 30_000, 2},
		"at the limit": {MaxIndex - 299, 300, 1, 3000, 10},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(shape.indexes, shape.stride))
			index := func() uint64 { return shape.base + random.Uint64N(shape.indexes)*shape.stride }
			value := func() []byte {
				size := random.IntN(3) * random.IntN(40)
				if random.IntN(1000) < shape.longValues {
					size = random.IntN(runBytes*5) >> random.IntN(8)
				}
				return bytes.Repeat([]byte{byte(random.Uint32())}, size)
			}
			cell := shardtest.Edit(shardtest.New(t), "k", shard.List)
			m := model{values: map[uint64]string{}}
			readFrozen := func() {}
			defer func() { readFrozen() }()
			for step := range shape.steps {
				a, i := Of(cell), index()
				if a.large != nil && random.IntN(shape.steps/30) == 0 {
					readFrozen()
					readFrozen = m.freeze(t, &a)
				}
				// The array grows and shrinks twice.
				grows := step*4/shape.steps%2 == 0
				switch draw := random.IntN(1000); {
				case draw < 2 || draw < 10 && !grows:
					j := i + min(random.Uint64N(shape.indexes>>random.IntN(6))*shape.stride, MaxIndex-i)
					if grows {
						j = i + (j-i)/16
					}
					require.Equal(t, m.delete(i, j), a.Delete(i, j))
				case draw < 20 && a.Count() > 0:
					m.cursor = i
					a.SetCursor(i)
				case draw < 40 && shape.indexes < 1000:
					size, v := 1+random.Uint64N(shape.indexes), value()
					a.FitRing(size)
					for range 1 + random.IntN(100) {
						require.Equal(t, m.push(size, string(v)), a.Push(size, v))
					}
				case draw < 200 || draw < 900 && !grows:
					require.Equal(t, m.delete(i, i), a.Delete(i, i))
				default:
					_, wasSet := m.values[i]
					v := value()
					m.values[i] = string(v)
					require.Equal(t, !wasSet, a.Set(i, v))
				}
				i = index()
				got, found := a.Get(i)
				if want, isSet := m.values[i]; isSet != found || want != string(got) {
					t.Fatalf("step %d: index %d has %.40q, and should have %.40q", step, i, got, want)
				}
				if step%int(shape.indexes/10) == 0 {
					m.requireEqual(t, &a, index(), index())
				}
			}
			a := Of(cell)
			m.requireEqual(t, &a, MaxIndex, 0)
			require.Equal(t, len(m.values), a.Delete(0, MaxIndex))
			require.True(t, cell.Commit(), "an empty array is deleted")
		})
	}
}

func TestMemoryFollowsTheElementsInAnyOrder(t *testing.T) {
	const count = 40_000
	for name, order := range map[string]struct {
		index     func(i uint64) uint64
		bytesEach int // for a value of 8 bytes
	}{
		"upwards":   {func(i uint64) uint64 { return i }, 13},
		"downwards": {func(i uint64) uint64 { return count - i }, 13},
		"inwards":   {func(i uint64) uint64 { return i/2 + i%2*(count-i) }, 13},
		"scattered": {func(i uint64) uint64 { return i * 0x9e3779b97f4a7c15 }, 23},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := Of(new(draft.Draft))
			for i := range uint64(count) {
				a.Set(order.index(i), []byte("12345678"))
			}
			require.Equal(t, count, a.Count())
			require.LessOrEqual(t, a.large.Bytes(), count*order.bytesEach)
			for i := range uint64(count) {
				if i%100 != 0 {
					a.Delete(order.index(i), order.index(i))
				}
			}
			requireSound(t, a.large)
			require.LessOrEqual(t, a.large.Bytes(), count/100*50)
		})
	}
}

func TestACloneSharesNothing(t *testing.T) {
	var original, copied draft.Draft
	a, m := Of(&original), model{values: map[uint64]string{}}
	for i := range 10_000 {
		m.values[uint64(i)] = strconv.Itoa(i)
		m.cursor++
		a.Push(MaxIndex, []byte(strconv.Itoa(i)))
	}
	copied.SetObject(original.Object().Clone())
	a.Set(5, []byte("x"))
	a.Delete(100, 9000)
	clone := Of(&copied)
	m.requireEqual(t, &clone, 0, MaxIndex)
}

func TestOverwritingAllocatesNothing(t *testing.T) {
	for _, size := range []uint64{10, 1000} {
		a, value := Of(shardtest.Edit(shardtest.New(t), "k", shard.List)), []byte("value")
		lap := func() {
			for range size {
				a.FitRing(size)
				a.Get(a.Push(size, value))
			}
		}
		lap()
		require.Zero(t, testing.AllocsPerRun(2, lap))
	}
}
