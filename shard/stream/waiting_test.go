package stream

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/darterdb/darter/shard"
)

func TestEntriesAreClaimedInTheOrderOfTheirWait(t *testing.T) {
	type entry struct {
		id    ID
		owner string // empty for none
		at    int64  // 0 for a released one
	}
	owners, times := rapid.SampledFrom([]string{"a", "b"}), rapid.Uint64Range(0, 20)
	rapid.Check(t, func(t *rapid.T) {
		s := New()
		g := s.AddGroup([]byte("g"), ID{}, Unknown)
		var model []entry
		take := func(t *rapid.T) ID {
			id := ID{Ms: times.Draw(t, "ms")}
			model = slices.DeleteFunc(model, func(e entry) bool { return e.id == id })
			return id
		}
		t.Repeat(map[string]func(*rapid.T){
			"assign": func(t *rapid.T) {
				e := entry{take(t), owners.Draw(t, "owner"), rapid.Int64Range(1, 3).Draw(t, "at")}
				g.AddConsumer([]byte(e.owner), 0)
				g.Assign(Pending{e.id, g.Consumer([]byte(e.owner)), e.at, 1})
				model = append(model, e)
			},
			"release": func(t *rapid.T) {
				id := take(t)
				g.Release(id, 1)
				model = append(model, entry{id: id})
			},
			"ack": func(t *rapid.T) { g.Ack(take(t)) },
			"remove consumer": func(t *rapid.T) {
				owner := owners.Draw(t, "owner")
				if c := g.Consumer([]byte(owner)); c != nil {
					g.RemoveConsumer(c)
				}
				model = slices.DeleteFunc(model, func(e entry) bool { return e.owner == owner })
			},
			"clone": func(t *rapid.T) {
				old := s
				s = old.Clone().(*Stream)
				g = s.Group([]byte("g"))
				old.RemoveGroup([]byte("g"))
				require.Zero(t, Features(nil, old))
			},
			"claim": func(t *rapid.T) {
				if !g.OrderedByTime() {
					g.OrderByTime()
				}
				slices.SortStableFunc(model, func(a, b entry) int { return int(a.at - b.at) })
				var got []entry
				for p := range g.LongestWaiting {
					got = append(got, entry{p.ID, string(p.OwnerName()), p.DeliveredAt})
				}
				require.True(t, slices.Equal(model, got), "want %v, got %v", model, got)
			},
			"": func(t *rapid.T) {
				require.Equal(t, measure(s), s.Bytes())
				require.Equal(t, slices.ContainsFunc(model, func(e entry) bool { return e.owner == "" }), Features(nil, s) == shard.StreamNacks)
			},
		})
	})
}
