package stream

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestPendingListsMatchAMap(t *testing.T) {
	type plain struct {
		ms    uint64
		owner string
		count uint64
	}
	names, times := rapid.SampledFrom([]string{"", "a", "b", "c"}), rapid.Uint64Range(0, 200)
	rapid.Check(t, func(t *rapid.T) {
		s, model := New(), map[uint64]plain{}
		g := s.AddGroup([]byte("g"), ID{}, Unknown)
		t.Repeat(map[string]func(*rapid.T){
			"assign": func(t *rapid.T) {
				owner, count := names.Draw(t, "owner"), rapid.Uint64().Draw(t, "count")
				g.AddConsumer([]byte(owner), 0)
				for ms, end := times.Draw(t, "from"), times.Draw(t, "to"); ms <= end; ms++ {
					g.Assign(Pending{ID{Ms: ms}, g.Consumer([]byte(owner)), 0, count})
					model[ms] = plain{ms, owner, count}
				}
			},
			"ack": func(t *rapid.T) {
				ms := times.Draw(t, "ms")
				_, pending := model[ms]
				require.Equal(t, pending, g.Ack(ID{Ms: ms}))
				delete(model, ms)
			},
			"remove consumer": func(t *rapid.T) {
				owner := names.Draw(t, "owner")
				if c := g.Consumer([]byte(owner)); c != nil {
					g.RemoveConsumer(c)
				}
				maps.DeleteFunc(model, func(_ uint64, p plain) bool { return p.owner == owner })
			},
			"clone": func(t *rapid.T) {
				old := s
				s = old.Clone().(*Stream)
				g = s.Group([]byte("g"))
				require.True(t, old.RemoveGroup([]byte("g")))
				require.Equal(t, measure(old), old.Bytes())
			},
			"": func(t *rapid.T) {
				require.Equal(t, measure(s), s.Bytes())
				require.Equal(t, len(model), g.PendingCount())
				from := times.Draw(t, "from")
				for _, c := range append(slices.Collect(g.Consumers(nil)), nil) {
					var want, got []plain
					for ms := from; ms <= 200; ms++ {
						if p, ok := model[ms]; ok && (c == nil || p.owner == string(c.Name())) {
							want = append(want, p)
						}
					}
					for p := range g.Pending(c, ID{Ms: from}) {
						got = append(got, plain{p.ID.Ms, string(p.Owner.Name()), p.Deliveries})
					}
					require.Equal(t, want, got)
				}
			},
		})
	})
}

func TestLagIsUnknownWhileAGapLiesAhead(t *testing.T) {
	s := filled(t, 5, "f", "v")
	g := s.AddGroup([]byte("g"), ID{}, Unknown)
	lag, known := s.Lag(g)
	require.True(t, known)
	require.EqualValues(t, 5, lag)

	s.Delete(ID{Ms: 3})
	for entry := range s.Ascend(ID{}, MaxID) {
		_, known = s.Lag(g)
		require.False(t, known)
		s.Advance(g, entry.ID)
	}
	lag, known = s.Lag(g)
	require.True(t, known)
	require.Zero(t, lag)
	require.EqualValues(t, 5, g.EntriesRead)
}
