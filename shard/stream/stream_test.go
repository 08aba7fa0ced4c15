package stream

import (
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/draft"
	"github.com/darterdb/darter/shard/frozen"
	"github.com/darterdb/darter/shard/frozen/frozentest"
	"github.com/darterdb/darter/shard/shardtest"
)

var defaults = Limits{NodeEntries: 100, NodeBytes: 4096}

type plainEntry struct {
	id     ID
	fields []string
}

func words(fields ...string) (out [][]byte) {
	for _, field := range fields {
		out = append(out, []byte(field))
	}
	return out
}

func collect(t require.TestingT, entries iter.Seq[Entry]) []plainEntry {
	out := []plainEntry{}
	for entry := range entries {
		plain := plainEntry{id: entry.ID}
		for name, value := range entry.Fields() {
			plain.fields = append(plain.fields, string(name), string(value))
		}
		if len(plain.fields) != 2*entry.Len() {
			require.Len(t, plain.fields, 2*entry.Len())
		}
		out = append(out, plain)
	}
	return out
}

// measure adds up what Bytes keeps count of.
func measure(s *Stream) int {
	bytes := sizeOf[Stream]() + s.nodes.footprint() + s.groups.footprint()
	s.nodes.ascend(ID{}, func(_ ID, n node) bool {
		bytes += n.held()
		return true
	})
	for g := range s.Groups(nil) {
		bytes += sizeOf[Group]() + cap(g.name) + g.pending.footprint() + g.consumers.footprint() + g.bySerial.footprint()
		bytes += g.released.footprint()
		if g.byTime != nil {
			bytes += g.byTime.footprint()
		}
		for c := range g.Consumers(nil) {
			bytes += sizeOf[Consumer]() + cap(c.name) + c.pending.footprint()
		}
	}
	return bytes
}

func filled(t *testing.T, entries int, fields ...string) *Stream {
	s := New()
	for i := range entries {
		require.NoError(t, s.Add(ID{Ms: uint64(i + 1)}, words(fields...), defaults))
	}
	return s
}

func reloaded(t require.TestingT, s *Stream) *Stream {
	loaded := New()
	image := s.View()
	for range image.Nodes {
		n, _ := image.ReadNode()
		entries := collect(t, n.All)
		require.Len(t, entries, n.Len())
		for i, entry := range entries {
			require.NoError(t, loaded.Load(entry.id, words(entry.fields...), i == 0))
		}
	}
	require.NoError(t, loaded.SetHistory(s.History()))
	require.Equal(t, s.NodeCount(), loaded.NodeCount())
	return loaded
}

// freeze returns a function that checks the frozen entries against those that the stream has now.
func freeze(t require.TestingT, s *Stream) (read func()) {
	want, image := collect(t, s.Ascend(ID{}, MaxID)), s.Freeze(frozen.New(new(frozentest.Keeper)))
	return func() {
		got := []plainEntry{}
		for range image.Nodes {
			n, _ := image.ReadNode()
			got = append(got, collect(t, n.All)...)
		}
		requireEntries(t, want, got)
	}
}

func requireEntries(t require.TestingT, want, got []plainEntry) {
	isSame := func(a, b plainEntry) bool { return a.id == b.id && slices.Equal(a.fields, b.fields) }
	if !slices.EqualFunc(want, got, isSame) {
		require.Equal(t, want, got)
	}
}

func TestEntriesMatchASlice(t *testing.T) {
	word := rapid.SampledFrom([]string{"a", "a", "b", "", "-12", strings.Repeat("x", 200)})
	rapid.Check(t, func(t *rapid.T) {
		s, model := New(), []plainEntry{}
		limits := Limits{rapid.IntRange(0, 5).Draw(t, "entries"), rapid.SampledFrom([]int{0, 100, 4096}).Draw(t, "bytes")}
		someID := func(t *rapid.T) ID {
			return ID{rapid.Uint64Range(0, s.history.LastID.Ms+1).Draw(t, "ms"), rapid.Uint64Range(0, 1).Draw(t, "seq")}
		}
		readFrozen := func() {}
		defer func() { readFrozen() }()
		t.Repeat(map[string]func(*rapid.T){
			"freeze": func(*rapid.T) {
				readFrozen()
				readFrozen = freeze(t, s)
			},
			"add many": func(t *rapid.T) {
				shape := rapid.SampledFrom([]struct{ count, size int }{{120, 1}, {50, 100}, {40, 1000}, {2, 70_000}}).Draw(t, "shape")
				for i := range shape.count {
					id, fields := ID{Ms: s.History().LastID.Ms + 1}, []string{"f", strings.Repeat(string(rune('0'+i%70)), shape.size)}
					require.NoError(t, s.Add(id, words(fields...), limits))
					model = append(model, plainEntry{id, fields})
				}
			},
			"delete many": func(t *rapid.T) {
				from, spared := someID(t), rapid.Uint64Range(2, 9).Draw(t, "spared")
				model = slices.DeleteFunc(model, func(e plainEntry) bool {
					return e.id.Ms-from.Ms < 30 && e.id.Ms%spared != 0 && s.Delete(e.id)
				})
			},
			"pack": func(t *rapid.T) {
				var holder draft.Draft
				nodes, history := s.NodeCount(), s.History()
				s.Store(&holder)
				if holder.Object() == nil {
					view := viewPacked(holder.Bytes())
					requireEntries(t, model, collect(t, view.Ascend(ID{}, MaxID)))
					s = view.Clone().(*Stream)
				}
				require.Equal(t, nodes, s.NodeCount())
				require.Equal(t, history, s.History())
			},
			"add": func(t *rapid.T) {
				for range rapid.IntRange(1, 6).Draw(t, "count") {
					id, _ := s.History().LastID.Next()
					if rapid.Bool().Draw(t, "later") {
						id = ID{Ms: id.Ms + 1}
					}
					size := 2 * rapid.IntRange(1, 2).Draw(t, "pairs")
					fields := rapid.SliceOfN(word, size, size).Draw(t, "fields")
					require.NoError(t, s.Add(id, words(fields...), limits))
					model = append(model, plainEntry{id, fields})
				}
			},
			"delete": func(t *rapid.T) {
				id, before := someID(t), len(model)
				model = slices.DeleteFunc(model, func(e plainEntry) bool { return e.id == id })
				_, found := s.Get(id)
				require.Equal(t, len(model) < before, found)
				require.Equal(t, found, s.Delete(id))
			},
			"trim": func(t *rapid.T) {
				trim := Trim{ByID: rapid.Bool().Draw(t, "by ID"), MinID: someID(t),
					MaxLen: rapid.Int64Range(0, int64(len(model))+1).Draw(t, "length"), Approximate: rapid.Bool().Draw(t, "approximate")}
				due := max(0, len(model)-int(trim.MaxLen))
				if trim.ByID {
					for due = 0; due < len(model) && model[due].id.Less(trim.MinID); {
						due++
					}
				}
				removed := s.Trim(trim)
				require.True(t, removed == due || trim.Approximate && removed < due)
				model = model[removed:]
			},
			"rewind": func(t *rapid.T) {
				id := someID(t)
				hidesEntry := len(model) > 0 && id.Less(model[len(model)-1].id)
				require.Equal(t, hidesEntry, s.SetHistory(History{LastID: id}) != nil)
			},
			"copy": func(t *rapid.T) {
				if old := s; rapid.Bool().Draw(t, "clone") {
					s = old.Clone().(*Stream)
					old.Trim(Trim{MaxLen: 1})
				} else {
					s = reloaded(t, old)
				}
			},
			"": func(t *rapid.T) {
				require.Equal(t, len(model), s.Len())
				require.Equal(t, measure(s), s.Bytes())
				requireEntries(t, model, collect(t, s.Ascend(ID{}, MaxID)))
				if first, ok := s.First(); len(model) > 0 || ok {
					require.Equal(t, model[0].id, first.ID)
				}
				low, high := someID(t), someID(t)
				want := slices.DeleteFunc(slices.Clone(model), func(e plainEntry) bool { return e.id.Less(low) || high.Less(e.id) })
				requireEntries(t, want, collect(t, s.Ascend(low, high)))
				slices.Reverse(want)
				requireEntries(t, want, collect(t, s.Descend(low, high)))
			},
		})
	})
}

func TestBadEntriesChangeNothing(t *testing.T) {
	s := filled(t, 2, "f", "v")
	require.ErrorIs(t, s.Add(ID{Ms: 2}, words("f", "v"), defaults), ErrOrder)
	require.ErrorIs(t, s.Add(ID{Ms: 3}, words("f"), defaults), ErrFields)
	require.ErrorIs(t, s.Add(ID{Ms: 3}, slices.Repeat([][]byte{make([]byte, 1<<20)}, 1026), defaults), ErrTooLarge)
	require.Equal(t, History{LastID: ID{Ms: 2}, Added: 2}, s.History())
}

func TestApproximateTrimmingDropsWholeNodesWithinItsLimit(t *testing.T) {
	s := filled(t, 1000, "f", "v")
	require.Equal(t, 200, s.Trim(Trim{Approximate: true, Limit: 299}))
	require.Equal(t, 200, s.Trim(Trim{Approximate: true, MaxLen: 555}))
	require.Equal(t, 100, s.Trim(Trim{Approximate: true, ByID: true, MinID: ID{Ms: 600}}))
}

func TestMemoryIsSmallAtFirstAndComesBack(t *testing.T) {
	require.Less(t, filled(t, 1, "f", "v").Bytes(), 336)
	s := filled(t, 50_000, "f", "v")
	require.Less(t, s.Bytes(), 10*s.Len())
	g := s.AddGroup([]byte("g"), ID{}, 0)
	c := g.AddConsumer([]byte("c"), 0)
	for entry := range s.Ascend(ID{}, MaxID) {
		g.Assign(Pending{ID: entry.ID, Owner: c})
	}
	for entry := range s.Ascend(ID{}, MaxID) {
		g.Ack(entry.ID)
	}
	s.Trim(Trim{})
	require.Less(t, s.Bytes(), 4096)
}

func TestALongStreamWastesLittle(t *testing.T) {
	for size, bytesEach := range map[int]int{100: 114, 1000: 1060} {
		const entries = 4000
		s := filled(t, entries, "f", strings.Repeat("v", size))
		require.Less(t, s.Bytes(), entries*bytesEach)
		if size == 100 {
			for ms := range uint64(entries) {
				if ms%10 != 0 {
					s.Delete(ID{Ms: ms})
				}
			}
			require.Less(t, s.Bytes(), s.Len()*size*2, "deleted entries give their memory back")
		}
	}
}

func TestSteadyTrafficAllocatesOnlyNodes(t *testing.T) {
	s, fields := filled(t, 1000, "f", "v"), words("f", "v")
	g := s.AddGroup([]byte("g"), s.History().LastID, 1000)
	c := g.AddConsumer([]byte("c"), 0)
	require.Zero(t, testing.AllocsPerRun(1000, func() {
		id, _ := s.History().LastID.Next()
		_ = s.Add(id, fields, defaults)
		s.Trim(Trim{MaxLen: 1000})
		for entry := range s.Ascend(id, MaxID) {
			s.Advance(g, entry.ID)
			g.Assign(Pending{ID: entry.ID, Owner: c})
		}
		g.Ack(id)
	}))
}

func TestAnEmptyStreamKeepsItsKey(t *testing.T) {
	cell := shardtest.Edit(shardtest.New(t), "k", shard.Stream)
	require.Nil(t, Of(cell))
	cell.SetObject(New())
	require.False(t, cell.Commit())
	require.NotNil(t, Of(cell))
}
