package list

import (
	"bytes"
	"iter"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/packed"
	"github.com/darterdb/darter/shard/shardtest"
)

var (
	ends     = rapid.SampledFrom([]End{Head, Tail})
	elements = rapid.Custom(func(t *rapid.T) []byte {
		size := rapid.SampledFrom([]int{0, 1, 1, 5, 5, 40, 127, 128, 700, 3000, 5000, 17000, usualPageBytes - 6, maxPageBytes - 6, 70000}).Draw(t, "size")
		return bytes.Repeat([]byte{rapid.SampledFrom([]byte{0, 'a', 0xff}).Draw(t, "fill")}, size)
	})
)

// model is a list as a plain slice.
type model [][]byte

// from returns a copy in the order in which it is seen from an end.
func (m model) from(end End) model {
	seen := slices.Clone(m)
	if end == Tail {
		slices.Reverse(seen)
	}
	return seen
}

func (m model) pushed(end End, element []byte) model {
	return append(model{element}, m.from(end)...).from(end)
}

func requireElements(t require.TestingT, want model, cursor Cursor) {
	var got model
	for element, ok := cursor.Next(); ok; element, ok = cursor.Next() {
		got = append(got, element)
	}
	require.True(t, slices.EqualFunc(want, got, bytes.Equal), "%d elements differ from the model's %d", len(got), len(want))
}

func collectCopies(elements iter.Seq[[]byte]) (all model) {
	for element := range elements {
		all = append(all, bytes.Clone(element))
	}
	return all
}

// requireSound checks a chain's links and accounts.
func requireSound(t require.TestingT, c *chain) {
	var count, used, held int
	var previous *page
	for p := c.ends[Head]; p != nil; previous, p = p, p.toward[Tail] {
		require.True(t, p.toward[Head] == previous && p.count > 0 && (len(p.buf) <= maxPageBytes || p.count == 1))
		count, used, held = count+p.count, used+p.used(), held+pageOverhead+cap(p.buf)
	}
	require.True(t, c.ends[Tail] == previous)
	require.Equal(t, []int{count, used, held}, []int{c.count, c.used, c.held})
}

func TestListMatchesASlice(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := shardtest.New(t)
		limits := Limits{rapid.SampledFrom([]int{-6, -2, -1, 0, 4, 128}).Draw(t, "limit")}
		var m model
		var l List
		open := func() { l = Of(shardtest.Edit(s, "k", shard.List), limits) }
		index := func(t *rapid.T) int {
			if len(m) == 0 {
				t.Skip("empty")
			}
			return rapid.IntRange(0, len(m)-1).Draw(t, "index")
		}
		open()
		readFrozen := func() {}
		defer func() { readFrozen() }()
		t.Repeat(map[string]func(*rapid.T){
			"freeze": func(*rapid.T) {
				readFrozen()
				readFrozen = func() {}
				if chainOf(l.cell) != nil {
					want, got := slices.Clone(m), l.Freeze(frozen.New(new(frozentest.Keeper)))
					readFrozen = func() {
						require.True(t, slices.EqualFunc(want, collectCopies(got), bytes.Equal), "the frozen list has changed")
					}
				}
			},
			"push": func(t *rapid.T) {
				end := ends.Draw(t, "end")
				for _, element := range rapid.SliceOfN(elements, 1, 20).Draw(t, "elements") {
					l.Push(end, element)
					m = m.pushed(end, element)
				}
			},
			"push many": func(t *rapid.T) {
				end := ends.Draw(t, "end")
				for i := range rapid.IntRange(1, 200).Draw(t, "count") {
					l.Push(end, []byte(strconv.Itoa(i)))
					m = m.pushed(end, []byte(strconv.Itoa(i)))
				}
			},
			"drop": func(t *rapid.T) {
				end, n := ends.Draw(t, "end"), rapid.IntRange(0, len(m)).Draw(t, "count")
				l.Drop(end, n)
				m = m.from(end)[n:].from(end)
				require.Equal(t, n > 0, l.cell.Changed())
			},
			"trim": func(t *rapid.T) {
				head := rapid.IntRange(0, len(m)).Draw(t, "head")
				tail := rapid.IntRange(0, len(m)-head).Draw(t, "tail")
				l.Trim(head, tail)
				m = m[head : len(m)-tail]
				require.Equal(t, head+tail > 0, l.cell.Changed())
			},
			"insert": func(t *rapid.T) {
				i, element := rapid.IntRange(0, len(m)).Draw(t, "index"), elements.Draw(t, "element")
				l.Insert(i, element)
				m = slices.Insert(m, i, element)
				require.True(t, l.cell.Changed())
			},
			"set": func(t *rapid.T) {
				i, element := index(t), elements.Draw(t, "element")
				l.Set(i, element)
				m[i] = element
				require.True(t, l.cell.Changed())
			},
			"rotate": func(t *rapid.T) {
				index(t)
				from, to := ends.Draw(t, "from"), ends.Draw(t, "to")
				seen := m.from(from)
				require.Equal(t, string(seen[0]), string(l.Peek(from)))
				l.Rotate(from, to)
				m = seen[1:].from(from).pushed(to, seen[0])
				require.True(t, l.cell.Changed())
			},
			"remove": func(t *rapid.T) {
				value, end := elements.Draw(t, "value"), ends.Draw(t, "end")
				limit, removed := rapid.SampledFrom([]int{1, 2, math.MaxInt}).Draw(t, "limit"), 0
				var kept model
				for _, element := range m.from(end) {
					if removed < limit && bytes.Equal(element, value) {
						removed++
					} else {
						kept = append(kept, element)
					}
				}
				m = kept.from(end)
				require.Equal(t, removed, l.Remove(value, end, limit))
				require.Equal(t, removed > 0, l.cell.Changed())
			},
			"read": func(t *rapid.T) {
				i := index(t)
				require.Equal(t, string(m[i]), string(l.At(i)))
				end, skip := ends.Draw(t, "end"), rapid.IntRange(0, len(m)+1).Draw(t, "skip")
				requireElements(t, m.from(end)[min(skip, len(m)):], l.Walk(end, skip))
				require.False(t, l.cell.Changed())
			},
			"copy": func(t *rapid.T) {
				index(t)
				twin := Of(shardtest.Edit(s, "twin", shard.List), limits)
				twin.cell.CopyFrom(l.cell)
				requireElements(t, m, twin.Walk(Head, 0))
				twin.cell.Reset(shard.List)
				var entries []byte
				for _, element := range m {
					entries = packed.Append(entries, element)
				}
				twin.Fill(entries)
				requireElements(t, m, twin.Walk(Head, 0))
				twin.cell.CopyFrom(l.cell)
				twin.Set(0, []byte("only in the copy"))
				twin.cell.Commit()
			},
			"": func(t *rapid.T) {
				l.cell.Commit()
				open()
				require.Equal(t, len(m) > 0, l.cell.Exists())
				require.Equal(t, len(m), l.Len())
				require.True(t, slices.EqualFunc(m, slices.Collect(l.All), bytes.Equal))
				requireElements(t, m.from(Tail), l.Walk(Tail, 0))
				if c := chainOf(l.cell); c != nil {
					requireSound(t, c)
				}
			},
		})
	})
}

func filled(t *testing.T, limits Limits, n int) List {
	l := Of(shardtest.Edit(shardtest.New(t), "k", shard.List), limits)
	for i := range n {
		l.Push(Tail, []byte("element "+strconv.Itoa(i%10)))
	}
	return l
}

func TestAListIsCalledAQuicklistAboveItsLimitUntilItIsDownToHalf(t *testing.T) {
	const entryBytes = 11
	for maxSize, most := range map[int]int{8: 8, -1: 4096 / entryBytes, -9: 65536 / entryBytes, 1 << 30: 8192 / entryBytes} {
		l := filled(t, Limits{maxSize}, most)
		require.Equal(t, "listpack", Encoding(l.cell))
		l.Push(Head, []byte("element x"))
		require.Equal(t, "quicklist", Encoding(l.cell))
		require.Equal(t, most*entryBytes > smallBytes, l.cell.Object() != nil, "only the bytes decide where it is")
		l.Drop(Tail, most-most/2)
		require.Equal(t, "quicklist", Encoding(l.cell))
		l.Drop(Tail, 1)
		require.Equal(t, "listpack", Encoding(l.cell))
	}
}

func TestAQueueWastesLittle(t *testing.T) {
	for _, shape := range []struct{ length, size, percent int }{
		{20, 1000, 14}, {200, 1000, 9}, {2000, 100, 10}, {2000, 1000, 6}, {10_000, 1000, 3}, {20_000, 10, 30},
	} {
		l, element := filled(t, Limits{-2}, 0), make([]byte, shape.size)
		for i := range 3 * shape.length {
			l.Push(Tail, element)
			if i >= shape.length {
				l.Drop(Head, 1)
				require.LessOrEqual(t, l.cell.Size(), shape.length*shape.size*(100+shape.percent)/100, "%+v", shape)
			}
		}
	}
}

func TestMemoryFollowsTheContents(t *testing.T) {
	l := filled(t, Limits{-2}, 50000)
	c := chainOf(l.cell)
	require.Less(t, c.Bytes(), c.used*51/50)

	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		l.Insert(random.IntN(l.Len()), []byte("inserted"))
	}
	require.Less(t, c.Bytes(), c.used*5/4)

	for i := range 10 {
		l.Remove([]byte("element "+strconv.Itoa(i)), End(i%2), math.MaxInt)
	}
	requireSound(t, c)
	require.Equal(t, 5000, l.Len())
	require.Less(t, c.Bytes(), c.used*5/4)

	l.Drop(Head, 4700)
	require.Equal(t, "listpack", Encoding(l.cell))
	require.Nil(t, l.cell.Object())
	l.Drop(Tail, 299)
	require.Less(t, l.cell.Size(), 64)
}
