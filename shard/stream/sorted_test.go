package stream

import (
	"maps"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func TestSortedListMatchesAMapAcrossPages(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var list sorted[serial, int]
		var m meter
		model := map[serial]int{}
		for round := range 20 {
			from, step := rapid.IntRange(0, 1000).Draw(t, "from"), rapid.IntRange(1, 3).Draw(t, "step")
			count, adds := rapid.IntRange(0, 600).Draw(t, "count"), rapid.Bool().Draw(t, "adds")
			for i := range count {
				k := serial(from + i*step)
				want, present := model[k]
				var old int
				var found bool
				if adds {
					old, found = list.put(&m, k, round)
					model[k] = round
				} else {
					old, found = list.remove(&m, k)
					delete(model, k)
				}
				if old != want || found != present {
					t.Fatalf("key %d held %d, %v; want %d, %v", k, old, found, want, present)
				}
			}
			var forward, backward []serial
			list.ascend(0, func(k serial, _ int) bool {
				forward = append(forward, k)
				return true
			})
			for at := list.previous(list.end()); list.at(at) != nil; at = list.previous(at) {
				backward = append(backward, list.at(at).key)
			}
			slices.Reverse(backward)
			require.True(t, slices.Equal(slices.Sorted(maps.Keys(model)), forward))
			require.True(t, slices.Equal(forward, backward))
			require.Equal(t, len(model), list.count)
			require.Equal(t, list.footprint(), m.bytes)
		}
	})
}
